from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from myomix.cli import options
from myomix.cli.console import say, show, show_json
from myomix.errors import InputError, number_of

_PERSON, _BAND, _RUN, _TROUBLE = "The person", "The band", "The run", "Trouble"


def _option(metavar: str, text: str, panel: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def simulate(
    output: Annotated[
        Path | None,
        options.target("--output", "-o", endings=".bdf", help="Write the recording here."),
    ] = None,
    truth: Annotated[
        Path | None, options.target(endings=".csv", help="Write each muscle's true envelope here.")
    ] = None,
    signals: Annotated[
        Path | None, options.target(endings=".bdf", help="Write each muscle's true signal here.")
    ] = None,
    protocol: Annotated[
        str | None, _option("NAME|FILE", "What the arm is asked to do. Default: quick.", _RUN)
    ] = None,
    cues: Annotated[
        Path | None, _option("TSV", "Follow this table of onset, duration and trial_type.", _RUN)
    ] = None,
    run: Annotated[
        int, Option(metavar="N", min=0, help="Each number is another run.", rich_help_panel=_RUN)
    ] = 0,
    check: Annotated[bool, _option("", "The protocol's held-out order.", _RUN, "--check")] = False,
    effort: Annotated[float, _option("TIMES", "Of each movement's usual effort.", _RUN)] = 1,
    seed: Annotated[int, _option("N", "Each number is another person.", _PERSON)] = 0,
    anatomy: Annotated[
        str, _option("NAME|FILE", "forearm, upper-arm, or your own TOML file.", _PERSON)
    ] = "forearm",
    show_anatomy: Annotated[
        bool, _option("", "Print the anatomy, to copy and edit.", _PERSON, "--show-anatomy")
    ] = False,
    reaction: Annotated[
        tuple[float, float], _option("MIN MAX", "The delay after a cue, in seconds.", _PERSON)
    ] = (0.2, 0.3),
    fatigue: Annotated[bool, _option("", "Let the muscles tire.", _PERSON, "--fatigue")] = False,
    endurance: Annotated[
        float | None, _option("S", "Tire so that half the maximum lasts this long.", _PERSON)
    ] = None,
    montage: Annotated[
        str | None, _option("NAME|FILE", "Default: the protocol's, or plain rings.", _BAND)
    ] = None,
    channels: Annotated[int | None, _option("N", "In plain rings. Default: 16.", _BAND)] = None,
    bipolar: Annotated[bool, _option("", "Read pairs of electrodes.", _BAND, "--bipolar")] = False,
    turn: Annotated[float, _option("DEG", "Turn the band, palm towards thumb.", _BAND)] = 0,
    slide: Annotated[float, _option("MM", "Slide the band away from the elbow.", _BAND)] = 0,
    wearing: Annotated[int, _option("N", "Each number has its own contact and hum.", _BAND)] = 0,
    fs: Annotated[float, _option("HZ", "The sampling rate.", _BAND)] = 1000,
    mains: Annotated[Literal["50", "60"], _option("50|60", "In Hz.", _TROUBLE)] = "50",
    hum: Annotated[float, _option("UV", "The median channel's amplitude.", _TROUBLE)] = 60,
    noise: Annotated[float, _option("UV", "The median channel's RMS.", _TROUBLE)] = 5,
    artefacts: Annotated[
        float | None, _option("S", "A spike, knock or step about this often.", _TROUBLE)
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Record a simulated arm, and write what each of its muscles really did."""
    from rich.console import Console
    from rich.progress import track

    from myomix._base.presets import find_preset
    from myomix._base.text import read_text
    from myomix.montage import Montage
    from myomix.simulation.anatomy import Anatomy
    from myomix.simulation.saving import write_run
    from myomix.simulation.subject import ENDURANCE_S

    limb = Anatomy.load(anatomy)
    if show_anatomy:
        show(read_text(find_preset("anatomy", anatomy)).expandtabs(4).rstrip("\n"))
        return
    if output is None:
        raise InputError("Name the recording to write, as in `myomix simulate -o arm.bdf`.")
    if montage and channels is not None:
        raise InputError("A montage has its own number of channels. Leave out --channels.")
    if cues and check:
        raise InputError("A cue table has its own order. Leave out --check.")
    named = {"anatomy": anatomy, "protocols": protocol, "montages": montage}
    inputs = [cues, *(find_preset(folder, name) for folder, name in named.items() if name)]
    options.check_targets([output, truth, signals], force=force, inputs=inputs)

    console = Console(stderr=True)
    bar = partial(track, console=console, transient=True, disable=not console.is_terminal)
    facts = write_run(
        output,
        protocol,
        cues=cues,
        run=run,
        check=check,
        effort=effort,
        envelopes=truth,
        signals=signals,
        overwrite=force,
        track=lambda blocks, total: bar(blocks, "Simulating", total),
        channels=channels,
        fs=fs,
        mains_hz=50 if mains == "50" else 60,
        seed=seed,
        montage=Montage.load(montage) if montage else None,
        anatomy=limb,
        bipolar=bipolar,
        turn_deg=turn,
        slide_mm=slide,
        wearing=wearing,
        reaction_s=reaction,
        endurance_s=ENDURANCE_S if fatigue and endurance is None else endurance,
        noise_uv=noise,
        hum_uv=hum,
        artefact_every_s=artefacts,
    )
    if json:
        show_json(facts)
        return
    size = f"{facts['samples'] / fs:g} s of {number_of(facts['channels'], 'channel')}"
    sensors = f", and the sensors {', '.join(facts['sensors'])}" if facts["sensors"] else ""
    show(f"Simulated {size} at {fs:g} Hz{sensors}.")
    say(f"Wrote {', '.join(str(path) for path in (output, truth, signals) if path)}.")
