"""Electrodes that the core has found to have failed, and how the user is told of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from myomix._base.native import lib

Failure = Literal["flat", "noisy", "hum"]

FAILURES: tuple[Failure, ...] = ("flat", "noisy", "hum")  # in the order of mx_failures
_STATES = {"flat": "flat", "noisy": "noisy", "hum": "swamped by hum"}
_MOST_NAMED = 6


@dataclass(frozen=True)
class FailedChannel:
    """A channel, counted from 0, that plays no part until it recovers."""

    channel: int
    failure: Failure


def failed_channels(failures: Any) -> tuple[FailedChannel, ...]:
    """Convert an mx_failures."""
    masks = failures.flat, failures.noisy, failures.humming
    return tuple(
        FailedChannel(channel, failure)
        for channel in range(lib.MX_MAX_CHANNELS if any(masks) else 0)
        for failure, mask in zip(FAILURES, masks, strict=True)
        if mask >> channel & 1
    )


def name_channels(failed: Sequence[FailedChannel], names: Sequence[str]) -> str:
    """List a few channels by name, and count the rest."""
    shown = [names[each.channel] for each in failed[:_MOST_NAMED]]
    more = f" and {len(failed) - len(shown)} more" if len(failed) > len(shown) else ""
    return ", ".join(shown) + more


def name_failures(failed: Sequence[FailedChannel], names: Sequence[str]) -> str:
    """Give words such as `ch2, ch5 flat; ch3 noisy`."""
    kinds = {kind: [each for each in failed if each.failure == kind] for kind in FAILURES}
    return "; ".join(
        f"{name_channels(own, names)} {_STATES[kind]}" for kind, own in kinds.items() if own
    )


def explain_failures(failed: Sequence[FailedChannel], names: Sequence[str]) -> str:
    """Say which electrodes have failed now, what the device does about it, and the remedy."""
    if len(failed) == 1:
        return (
            f"An electrode has failed ({name_failures(failed, names)}), and is left out until it "
            "recovers. Press it onto the skin, and check its lead."
        )
    return (
        f"{len(failed)} electrodes have failed ({name_failures(failed, names)}), and are left out "
        "until they recover. Press them onto the skin, and check their leads."
    )
