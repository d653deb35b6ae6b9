"""A guided calibration, from the contact check to the push, free of terminal and window."""

import math
import time
from collections import Counter
from pathlib import Path

import numpy as np

from myomix._base.native import lib
from myomix.analysis.check.checking import check
from myomix.core.pipeline import Counts
from myomix.device import Device
from myomix.device.auxiliary.scale import AuxScale
from myomix.device.recorder import Recorder
from myomix.errors import DeviceError, InputError, MyomixError
from myomix.live.guided import files as notes
from myomix.live.guided.effort import RECENT_S, Effort
from myomix.live.guided.feed import EpochFeed, asked_effort
from myomix.live.guided.files import Progress, SessionFiles
from myomix.live.guided.guide import Command, ContactReport, Guide, Prompt
from myomix.live.guided.plan import CONTACT_S, READY_S, duration_s, plan
from myomix.live.guided.result import CalibrationOutcome, fit_and_check
from myomix.live.guided.stop_rule import StopRule
from myomix.protocol import Protocol
from myomix.protocol.movement import Movement
from myomix.recording import REST, Cue, Recording

_UPDATE_S = 0.04
_RULE_TICK_S = 0.1
_DEAD = ("flat", "missing", "clipping")
_MOST_CLIPPED = 0.001


class Stopped(MyomixError):
    """The wearer ended the calibration before its last cue."""


class _Interruption(Exception):
    def __init__(self, command: Command) -> None:
        self.command = command


class GuidedCalibration:
    """Cues and records what `protocol` asks for, into files beside the profile.

    Attributes:
        contact: the last contact check, if there was anything to record.
        redone: the names of the movements that were done again.
    """

    def __init__(
        self,
        device: Device,
        protocol: Protocol,
        profile: Path,
        guide: Guide,
        *,
        seed: int = 0,
        resume: bool = False,
        overwrite: bool = False,
    ) -> None:
        self.files = SessionFiles(profile, fits=protocol.fits)
        self.files.check_free(resume=resume, overwrite=overwrite)
        self._device, self._protocol, self._guide = device, protocol, guide
        self._status, self._aux = device.status(), AuxScale.of(device)
        self._is_new, self._overwrites = not resume, overwrite
        self._earlier = self._progress() if resume else Progress(0, {})
        self._seed = self._earlier.seed if self._earlier.done else seed
        self.steps = plan(protocol, self._seed)
        self._done = set(self._earlier.done)
        self._retries: Counter[int] = Counter()
        self.contact: ContactReport | None = None
        self.redone: list[str] = []

    def run(self) -> CalibrationOutcome | None:
        """Record, fit, check, save, and push if any output plays. Some protocols only record.

        Raises Stopped, DeviceError or InputError, and then keeps what has been done.
        """
        self._record()
        if not self._protocol.fits:
            self.files.remove_parts()
            return None
        self._guide.fitting()
        try:
            result = fit_and_check(self.files, self._protocol)
        except InputError as error:
            raise InputError(f"{error} To calibrate again, add --force.") from error
        if self._guide.is_stopped:
            raise Stopped(f"Stopped. {self._what_is_kept()}")
        result.profile.save(self.files.profile, overwrite=self._overwrites)
        self.files.remove_parts()
        if result.plays:
            try:
                self._device.push(result.profile)
            except MyomixError as error:
                raise type(error)(
                    f"{error} The profile is saved: `myomix push {self.files.profile}` finishes "
                    "the calibration."
                ) from error
        return result

    def _record(self) -> None:
        try:
            if self._next() is not None:
                self._tell_of_set_up()
                effort = self._check_contact()
                if self._is_new:
                    self.files.remove_parts()
                    self._is_new = False
                self._recall(effort)
                while self._next() is not None:
                    self._sit(effort)
        except _Interruption:
            raise Stopped(f"Stopped. {self._what_is_kept()}") from None
        except DeviceError as error:
            raise DeviceError(f"{error} {self._what_is_kept()}") from error
        done = self._progress().done
        if len(done) < len(self.steps):
            raise InputError(
                f"Not all that was recorded is in {self.files.profile.parent}. Run the same "
                "command with --resume to record the rest."
            )
        self.files.gather(self.steps, done, self._aux)

    def _progress(self) -> Progress:
        return self.files.progress(self._protocol, self._status, self._aux)

    def _what_is_kept(self) -> str:
        if self._is_new:
            return "Nothing was recorded."
        return (
            f"{self._done_s():.0f} s of {duration_s(self.steps):.0f} s are done, and kept in "
            f"{', '.join(map(str, self.files.parts))}. Leave the band where it is, and run the "
            "same command with --resume. The device holds what it held before."
        )

    def _next(self) -> int | None:
        return next((index for index in range(len(self.steps)) if index not in self._done), None)

    def _done_s(self) -> float:
        return duration_s([self.steps[index] for index in self._done])

    def _tell_of_set_up(self) -> None:
        protocol, status = self._protocol, self._status
        if protocol.fits and protocol.montage and protocol.montage.channels != status.channels:
            self._guide.tell(
                f"The protocol is laid out for {protocol.montage.channels} channels, and the "
                f"device has {status.channels}. Fewer channels resolve fewer outputs."
            )
        if absent := [sensor.name for sensor in protocol.sensor[status.aux :]]:
            self._guide.tell(
                f"The device has no input for the sensors {', '.join(absent)}, so the EMG stands "
                "in for them."
            )

    def _check_contact(self) -> Effort:
        status, answer = self._status, "again"
        while answer == "again":
            with EpochFeed(self._device, self._aux) as feed:
                prompt = Prompt("contact", CONTACT_S, total_s=duration_s(self.steps))
                start = self._show(feed, prompt)
                stop = start + round(CONTACT_S * feed.fs)
                for _ in feed.until(stop):
                    self._guide.update(min((stop - feed.samples) / feed.fs, CONTACT_S), [])
                    if self._guide.command() == "stop":
                        raise _Interruption("stop")
                counts = feed.frames(start, stop)[:, : status.channels]
            values = np.where(counts == lib.MX_MISSING, np.nan, counts * status.scale)
            cues = [Cue(0, CONTACT_S, REST)]
            rest = Recording(values, feed.fs, unit=status.unit, cues=cues, step=status.scale)
            contacts = check(rest).contacts
            self.contact = ContactReport(status.channel_names, contacts)
            answer = self._guide.confirm(self.contact)
        if answer == "stop":
            raise _Interruption("stop")
        dead = sum(contact.verdict in _DEAD for contact in contacts)
        if 2 * dead > status.channels:
            raise DeviceError(
                f"{dead} of the {status.channels} channels are flat, clipping or missing. Put the "
                "band and the reference electrode on the skin; `myomix monitor` shows each channel."
            )
        good = np.array([contact.verdict == "good" for contact in contacts])
        return Effort(self._protocol, status, self._aux, good)

    def _recall(self, effort: Effort) -> None:
        """The maxima of earlier sittings still count. Rest is measured anew, as sensors drift."""
        for index, attempt in self._earlier.done.items():
            if self.steps[index].stage == "maximum" and self.steps[index].movements:
                effort.learn_maximum(
                    self.steps[index].movements[0], attempt.frames(0, self._status, self._aux)
                )
        self._done.discard(0)

    def _sit(self, effort: Effort) -> None:
        """Record one part, up to the end or to a pause."""
        with Recorder(self.files.next_part(), self._device) as recorder:
            recorder.annotate(notes.heading_note(self.steps, self._seed))
            try:
                with EpochFeed(self._device, self._aux, recorder) as feed:
                    last = None
                    while (index := self._next()) is not None:
                        last = self._attempt(feed, recorder, effort, index, last)
                    return
            except _Interruption as interruption:
                if interruption.command == "stop":
                    raise
        if self._guide.pause() == "stop":
            raise _Interruption("stop")

    def _attempt(
        self, feed: EpochFeed, recorder: Recorder, effort: Effort, index: int, last: int | None
    ) -> int | None:
        """Returns the step's number, if it was kept."""
        step, botched = self.steps[index], index - 1
        try:
            if step.movements and last != index - 1:
                ready = Prompt(step.stage, READY_S, None, step.movements[0], *self._times(0))
                self._hold(feed, effort, ready, self._show(feed, ready))
            botched = index
            fault = self._perform(feed, recorder, effort, index)
        except _Interruption as interruption:
            if interruption.command != "redo":
                raise
            # In a rest of its own, or while getting ready, the movement before is meant.
            while botched > 0 and not self.steps[botched].movements:
                botched -= 1
            self._drop(max(botched, 0), recorder, feed, "as you asked")
            return None
        if fault and not self._retries[index]:
            self._retries[index] += 1
            self._drop(index, recorder, feed, f"because {fault}")
            return None
        if fault:
            self._guide.tell(f"Keeping {self._name(index)}, although {fault}.")
        self._done.add(index)
        return index

    def _drop(self, index: int, recorder: Recorder, feed: EpochFeed, why: str) -> None:
        self._done.discard(index)
        recorder.annotate(notes.dropped_note(index, feed.cue(REST, 0, 0) / feed.fs))
        self.redone.append(self._name(index))
        self._guide.tell(f"Once more: {self._name(index)}, {why}.")

    def _name(self, index: int) -> str:
        return " and ".join(movement.name for movement in self.steps[index].movements) or REST

    def _times(self, into_s: float) -> tuple[float, float]:
        return self._done_s() + into_s, duration_s(self.steps)

    def _perform(
        self, feed: EpochFeed, recorder: Recorder, effort: Effort, index: int
    ) -> str | None:
        """Returns what was wrong with it, if anything."""
        step, fault, into_s = self.steps[index], None, 0.0
        for number, epoch in enumerate(step.epochs):
            upcoming = self._upcoming(index, number)
            times = self._times(into_s)
            prompt = Prompt(step.stage, epoch.length_s, epoch.movement, upcoming, *times)
            start = self._show(feed, prompt)
            recorder.annotate(notes.shown_note(self.steps, index, number, start / feed.fs))
            if epoch.movement and step.stage == "cued" and self._protocol.stop_after_s:
                fault = self._endure(feed, effort, prompt, start) or fault
                continue
            frames = self._hold(feed, effort, prompt, start)
            if step.stage == "rest":
                effort.learn_rest(frames)
            elif epoch.movement:
                is_maximum = step.stage == "maximum"
                fault = fault or effort.fault(epoch.movement, frames, is_maximum=is_maximum)
                if is_maximum:
                    self._learn_maximum(effort, epoch.movement, frames)
            into_s += epoch.length_s
        return fault

    def _learn_maximum(self, effort: Effort, movement: Movement, frames: Counts) -> None:
        effort.learn_maximum(movement, frames)
        for fault in effort.sensor_faults(movement):
            self._guide.tell(fault)
        counts = frames[:, : self._status.channels]
        at_rail = (np.abs(counts) >= 0.999 * lib.MX_FULL_SCALE) & (counts != lib.MX_MISSING)
        if len(clipped := np.flatnonzero(at_rail.mean(axis=0) > _MOST_CLIPPED)):
            names = ", ".join(self._status.channel_names[channel] for channel in clipped)
            self._guide.tell(
                f"Clipping in {movement.name} at full effort: {names}. Lower the gain."
            )

    def _upcoming(self, index: int, epoch: int) -> Movement | None:
        """Maxima are always previewed: they are not fitted, and they teach the movements."""
        own = self.steps[index]
        later = [(own.stage, each) for each in own.epochs[epoch + 1 :]]
        for number, step in enumerate(self.steps):
            if number > index and number not in self._done:
                later += [(step.stage, each) for each in step.epochs]
        if later and (self._protocol.preview or later[0][0] == "maximum"):
            return later[0][1].movement
        return None

    def _show(self, feed: EpochFeed, prompt: Prompt) -> int:
        """Returns the sample at which the wearer could first see it."""
        self._guide.show(prompt)
        may_end = prompt.movement and prompt.stage == "cued" and self._protocol.stop_after_s
        return self._cue(feed, prompt, round((RECENT_S if may_end else prompt.length_s) * feed.fs))

    def _cue(self, feed: EpochFeed, prompt: Prompt, samples: int) -> int:
        """A device that is faster than real time goes on for only that many samples."""
        effort = 0.0
        muscles: dict[str, float] = {}
        if prompt.movement:
            effort, muscles = asked_effort(self._protocol, prompt.movement)
            if prompt.stage == "maximum":
                effort = 1
        return feed.cue(prompt.title, effort, samples, muscles)

    def _endure(self, feed: EpochFeed, effort: Effort, prompt: Prompt, start: int) -> str | None:
        """A hold that the stop rule ends. Returns what was wrong with it, if anything."""
        rule = StopRule(self._protocol.stop_after_s or 0)
        recent, tick = round(RECENT_S * feed.fs), round(_RULE_TICK_S * feed.fs)
        stop, cued_until = start + round(prompt.length_s * feed.fs), start + recent
        for now in range(start + recent, stop + 1, tick):
            if now > cued_until:
                cued_until = self._cue(feed, prompt, 3 * tick) + 3 * tick
            for _ in feed.until(now):
                if command := self._guide.command():
                    raise _Interruption(command)
            gauges = effort.gauges(
                prompt.movement, feed.frames(now - recent, now), is_maximum=False
            )
            feed.forget(now - recent)
            self._guide.update((stop - now) / feed.fs, gauges)
            if rule.has_ended((now - start) / feed.fs, gauges):
                break
        if rule.held_s is None:
            return "the effort never reached its band"
        self._guide.tell(f"Held for {rule.held_s:.1f} s.")
        return None

    def _hold(self, feed: EpochFeed, effort: Effort, prompt: Prompt, start: int) -> Counts:
        stop, recent = start + round(prompt.length_s * feed.fs), round(RECENT_S * feed.fs)
        feed.forget(min(start, feed.samples) - recent)
        updated_at, is_used = -math.inf, prompt.movement or prompt.stage == "rest"
        for _ in feed.until(stop):
            if not is_used:  # A rest may last twenty minutes.
                feed.forget(feed.samples - recent)
            if command := self._guide.command():
                raise _Interruption(command)
            if time.monotonic() - updated_at >= _UPDATE_S:
                updated_at = time.monotonic()
                gauges = []
                if prompt.stage != "rest" and feed.samples >= recent:
                    frames = feed.frames(feed.samples - recent, feed.samples)
                    is_maximum = prompt.stage == "maximum"
                    gauges = effort.gauges(prompt.movement, frames, is_maximum=is_maximum)
                left_s = min(max(stop - feed.samples, 0) / feed.fs, prompt.length_s)
                self._guide.update(left_s, gauges)
        return feed.frames(start if is_used else stop, stop)
