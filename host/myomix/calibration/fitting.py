"""Fitting a profile, with scores by cross-validation over whole repetitions."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Literal, get_args

from threadpoolctl import threadpool_limits

from myomix._base import units
from myomix._base.arrays import Indices
from myomix._base.files import StrPath
from myomix._base.native import lib
from myomix.calibration import played
from myomix.calibration import timeline as timing
from myomix.calibration.fit_data import FitData
from myomix.calibration.fitted import Fitted
from myomix.calibration.gestures.methods import Trainer, best_channels, trainer
from myomix.calibration.gestures.trials import Trial, play_epochs
from myomix.calibration.gestures.verdicts import judge
from myomix.calibration.muscles.epochs import Aux, read_performance
from myomix.calibration.muscles.fitting import fit_muscles
from myomix.calibration.muscles.training import muscle_trainer
from myomix.calibration.muscles.unmixing import muscle_bands
from myomix.calibration.realign.maps import describe_placement
from myomix.calibration.timeline import Epoch, Timeline
from myomix.calibration.unmixing.cue_guided import gesture_bands
from myomix.core import envelopes
from myomix.core.counts import choose_scale, fingerprint, measure, same_rate
from myomix.core.resampling import at_core_rate
from myomix.dsp.mains import Mains, detect_mains
from myomix.errors import InputError, warn
from myomix.profile import Adaptation, Calibration, Filters, Method, Profile, name_fault
from myomix.protocol import Protocol
from myomix.recording import Recording

_SHORTEST_S = 1.0


def fit(
    recordings: Recording | Sequence[Recording],
    *,
    protocol: Protocol | StrPath | None = None,
    aux: Aux = None,
    method: Method = "auto",
    mains: Literal[50, 60] | None = None,
    harmonics: int | None = None,
    band_hz: tuple[float, float] = (20, 450),
    certainty: float = 0.5,
    on_played: played.OnPlayed = None,
) -> Profile:
    """Fit a profile on cued recordings of one wearer.

    Args:
        protocol: that was followed, or a preset's name or a file. Its outputs may be muscles.
            Without one, each cue name but `rest` is a gesture.
        aux: for each recording, the protocol's force or flex sensors, from `formats.read_aux`.
            They time the movements of muscles. Without them, the EMG does.
        method: `auto` is cue-guided unmixing with a readout, `ica` the studies' FastICA, `sobi`
            a second-order separation, and `channel` the best single channel.
        mains: in Hz. It is detected if not given, and so is the number of `harmonics` to notch.
        band_hz: the corners of the band-pass. The upper is kept below half the sampling rate.
        certainty: from 0, for the earliest notes, to 1, for the surest.
        on_played: is given what the outputs did where they were held out, for a report.

    The same input gives the same profile. Raises InputError if the recordings cannot serve.
    """
    if method not in get_args(Method):
        raise InputError(f"There is no method {method!r}. Choose auto, ica, sobi or channel.")
    followed = None if protocol is None else Protocol.load(protocol)
    of_muscles = followed is not None and followed.outputs == "muscles"
    parts = _alike([recordings] if isinstance(recordings, Recording) else recordings)
    first = parts[0]
    has_envelopes = envelopes.is_unit(first.unit)
    method = "channel" if has_envelopes else method  # Envelopes do not mix linearly.
    scale = choose_scale(first)
    scales = [scale / (units.conversion(part.unit, first.unit) or 1) for part in parts]
    bands = (muscle_bands if of_muscles else gesture_bands)(first.fs) if method == "auto" else ()
    data = FitData(parts, scales, _filters(first, mains, harmonics, band_hz), bands)
    fields = {
        "fs": first.fs,
        "channels": first.channels,
        "unit": first.unit,
        "scale": scale,
        "filters": data.filters,
        "adaptation": envelopes.ADAPTATION if has_envelopes else Adaptation(),
    }
    # One thread a fold is faster than BLAS's own, and gives the same sums on any number of cores.
    with threadpool_limits(1):
        if followed and of_muscles:
            performance = read_performance(data, followed, aux)
            names = _checked(followed.output_names, "in the muscle table")
            train = muscle_trainer(method, data, names, performance.table, certainty, **fields)
            fitted = fit_muscles(performance, train)
        else:
            whole = timing.read_timeline(data, followed)
            if len(whole.names) > lib.MX_MAX_OUTPUTS:
                raise InputError(
                    f"{data.name} has {len(whole.names)} gestures, and the device plays at "
                    f"most {lib.MX_MAX_OUTPUTS}. Give a table with fewer through --cues."
                )
            train = trainer(method, data, _checked(whole.names, "with --cues"), certainty, **fields)
            fitted = _fit_gestures(data, whole, train)
        montage = first.montage or (followed.montage if followed else None)
        placement = describe_placement(
            data, fitted.profile, fitted.played.movements, fitted.rows, montage
        )
    if on_played:
        on_played(fitted.played)
    notes, few_repetitions = fitted.timeline.notes, fitted.timeline.few_repetitions
    amplitudes = measure(first)
    calibration = Calibration(
        method=method,
        reaction_delay_ms=round(1000 * fitted.delay_s),
        folds=fitted.folds,
        best_channels=fitted.best_channels.tolist(),
        unused_channels=[
            name for name, on in zip(first.channels, data.live, strict=True) if not on
        ],
        quiet_amplitude=amplitudes.quiet,
        loud_amplitude=amplitudes.loud,
        fingerprints=[fingerprint(part) for part in parts],
        notes=(*notes, few_repetitions) if few_repetitions else notes,
        protocol=followed and _without_prompts(followed),
        reading=first.read_with or None,
    )
    for note in notes:
        warn(note)
    if few_repetitions:
        warn(few_repetitions, timing.FewRepetitionsWarning)
    outputs = tuple(
        output.model_copy(update=judgement._asdict())
        for output, judgement in zip(fitted.profile.outputs, fitted.judgements, strict=True)
    )
    return fitted.profile.model_copy(
        update={"outputs": outputs, "calibration": calibration, "placement": placement}
    )


def _checked(names: Sequence[str], where: str) -> Sequence[str]:
    for name in names:
        if fault := name_fault(name):
            raise InputError(f"An output cannot be named {name!r}: {fault}. Rename it {where}.")
    return names


def _without_prompts(protocol: Protocol) -> Protocol:
    """Scoring needs none of them, and the device has to store the profile."""
    bare = {"instruction": "", "pose": None}
    movements = tuple(movement.model_copy(update=bare) for movement in protocol.movement)
    return protocol.model_copy(update={"setup": "", "movement": movements})


def _fit_gestures(data: FitData, whole: Timeline, train: Trainer) -> Fitted:
    folded = timing.assign_folds(whole)
    folds = sorted({epoch.fold for epoch in folded.epochs})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        delay, rows = _steady(data, whole)
        final = pool.submit(train, rows)
        trials = list(chain(*pool.map(partial(_hold_out, data, folded, train), folds)))
        judgements = judge(trials, whole.names, range(len(whole.names)), data.row_s)
        profile = final.result()
    channels = best_channels(data, rows)
    held_out = played.of_gestures(data, trials, whole.names, whole.names)
    delay_s = delay * data.row_s
    return Fitted(profile, judgements, delay_s, len(folds), channels, folded, rows, held_out)


def _alike(recordings: Sequence[Recording]) -> list[Recording]:
    if not recordings:
        raise InputError("There is no recording to fit. Give at least one.")
    first = recordings[0]
    if len(first.channels) > lib.MX_MAX_CHANNELS:
        raise InputError(
            f"{first.name} has {len(first.channels)} channels, and the device takes at most "
            f"{lib.MX_MAX_CHANNELS}. Choose some, as in --channels 0-{lib.MX_MAX_CHANNELS - 1}."
        )
    for index, recording in enumerate(recordings):
        if recording.duration_s < _SHORTEST_S:
            raise InputError(
                f"{recording.name} lasts {recording.duration_s:.2f} s, too little to fit. "
                "Record each gesture several times, for a second or more."
            )
        if not (
            same_rate(recording.fs, first.fs)
            and len(recording.channels) == len(first.channels)
            and units.conversion(recording.unit, first.unit)
        ):
            raise InputError(
                f"{recording.name} has {_layout(recording)}, but {first.name} has "
                f"{_layout(first)}. Fit recordings from one set-up."
            )
        if fingerprint(recording) in map(fingerprint, recordings[:index]):
            raise InputError(
                f"{recording.name} is given twice, so no score could be held out. Give it once."
            )
    return [at_core_rate(recording) for recording in recordings]


def _layout(recording: Recording) -> str:
    return f"{len(recording.channels)} channels in {recording.unit} at {recording.fs:g} Hz"


def _filters(
    recording: Recording, mains: Mains, harmonics: int | None, band: tuple[float, float]
) -> Filters:
    if envelopes.is_unit(recording.unit):
        return envelopes.FILTERS
    chosen = detect_mains(recording, mains).model_dump()
    chosen |= {"highpass_hz": band[0], "lowpass_hz": band[1]}
    return Filters.checked(chosen if harmonics is None else chosen | {"harmonics": harmonics})


def _steady(
    data: FitData, timeline: Timeline, held_out: Sequence[Epoch] = ()
) -> tuple[int, list[Indices]]:
    epochs = sorted(set(timeline.epochs) - set(held_out))
    delay = timing.reaction_delay(data, epochs, held_out)
    rows = timing.steady_rows(data, epochs, delay, len(timeline.names))
    for name, own in zip([*timeline.names, "rest"], rows, strict=True):
        if len(own) == 0:
            raise InputError(
                f"{data.name} has too little steady signal for {name!r}, apart from gaps and "
                "from cues that overlap it. Record it alone several times, for a second or more."
            )
    return delay, rows


def _hold_out(data: FitData, timeline: Timeline, train: Trainer, fold: int) -> list[Trial]:
    """All that depends on the cues is fitted again without this fold, the delay included."""
    held_out = [epoch for epoch in timeline.epochs if epoch.fold == fold]
    delay, rows = _steady(data, timeline, held_out)
    return play_epochs(data, train(rows), held_out, delay, best_channels(data, rows))
