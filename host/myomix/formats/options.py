"""The options of reading that a profile remembers are applied to another file here."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from myomix.errors import InputError, option, warn
from myomix.formats.signals import NoRateError
from myomix.recording import Recording

if TYPE_CHECKING:
    from myomix.montage import Montage
    from myomix.profile import Profile


class ReadOptions(NamedTuple):
    channels: tuple[str, ...] | None = None
    fs: float | None = None
    unit: str | None = None
    montage: "Montage | None" = None
    derive: str | None = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}


class _ReadAttempt(NamedTuple):
    outcome: Recording | InputError
    warned: list[warnings.WarningMessage]

    def has(self, channels: tuple[str, ...]) -> bool:
        return isinstance(self.outcome, Recording) and self.outcome.channels == channels

    def accepted(self) -> Recording:
        for each in self.warned:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        if isinstance(self.outcome, InputError):
            raise self.outcome
        return self.outcome


def as_fitted(
    read: Callable[[ReadOptions], Recording], own: ReadOptions, profile: "Profile"
) -> Recording:
    """Read with the profile's options under the user's `own`; its rate serves a file with none."""
    fitted = ReadOptions(**dict(profile.reading))
    if own.derive and own.derive != (fitted.derive or "none") and profile.calibration:
        warn(
            f"{option('derive')} is {own.derive}, but the profile was fitted with "
            f"{fitted.derive or 'none'}. Leave it out, unless this file's electrodes need it."
        )

    def attempt(options: ReadOptions) -> _ReadAttempt:
        with warnings.catch_warnings(record=True, action="always") as warned:
            try:
                return _ReadAttempt(read(options), warned or [])
            except InputError as error:
                if isinstance(error, NoRateError) and fitted.fs and not options.fs:
                    return attempt(options._replace(fs=fitted.fs))
                return _ReadAttempt(error, warned or [])

    first = attempt(fitted._replace(fs=None)._replace(**own.given()))
    taken = {
        "channels": not own.channels and ",".join(fitted.channels or ()),
        "derive": not own.derive and fitted.derive,
    }
    if first.has(profile.channels) or not any(taken.values()):
        return first.accepted()
    # A file that `convert` wrote with those options has the profile's channels already.
    # Taking off the average again changes nothing, and names cannot show that it was done.
    again = "average" if fitted.derive == "average" else None
    plain = attempt(own._replace(unit=own.unit or fitted.unit, derive=own.derive or again))
    if plain.has(profile.channels):
        return plain.accepted()
    if isinstance(first.outcome, InputError) and isinstance(plain.outcome, Recording):
        listed = " ".join(option(key, value[:200]) for key, value in taken.items() if value)
        raise InputError(
            f"The profile was fitted with {listed}, which does not suit this file. Give its own "
            f"{option('channels')} or {option('derive')} (which may be none). {first.outcome}"
        )
    return plain.accepted() if isinstance(first.outcome, InputError) else first.accepted()
