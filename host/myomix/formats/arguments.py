"""These functions take whatever a Python caller may give for a recording or a profile."""

import os
from collections.abc import Iterable
from typing import Any

from myomix._base.files import StrPath
from myomix.errors import InputError
from myomix.formats import read
from myomix.profile import Profile
from myomix.recording import Recording

RecordingLike = Recording | StrPath
ProfileLike = Profile | StrPath


def as_recording(given: Any, profile: Profile | None = None) -> Recording:
    """Take a `Recording`, an MNE-Python Raw, or a file's path, which is read as `profile`'s was."""
    if isinstance(given, Recording):
        return given
    if isinstance(given, str | os.PathLike):
        return read(given, profile=profile)
    if hasattr(given, "get_data"):
        return Recording.from_mne(given)
    raise InputError(
        f"A recording is wanted, and this {type(given).__name__} is none. Give a file's path, an "
        "MNE Raw, or samples x channels with their rate as `myomix.Recording(array, fs=1000)`."
    )


def as_recordings(given: Any, profile: Profile | None = None) -> list[Recording]:
    """Take one of what `as_recording` takes, or several."""
    is_one = isinstance(given, str) or hasattr(given, "__array__") or hasattr(given, "get_data")
    several = given if isinstance(given, Iterable) and not is_one else [given]
    return [as_recording(each, profile) for each in several]


def as_profile(given: Any) -> Profile:
    """Take a `Profile`, or its file's path."""
    if isinstance(given, Profile):
        return given
    if isinstance(given, str | os.PathLike):
        return Profile.load(given)
    raise InputError(
        f"A profile is wanted, and this {type(given).__name__} is none. Give what `myomix.fit` "
        "returns, or a profile's path."
    )
