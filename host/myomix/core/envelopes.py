"""Sensors that give an envelope in place of raw EMG."""

from myomix.profile import Adaptation, Filters, Profile

# It ends the unit, as in `uV env`, and so stays with the samples through every file and profile.
UNIT_SUFFIX = " env"

# A DC block or a band-pass would remove an envelope, and the guard knows muscle by raw EMG's shape.
FILTERS = Filters(dc_block=False, mains_hz=(), highpass_hz=None, lowpass_hz=None)
ADAPTATION = Adaptation(guard=False)


def is_unit(unit: str) -> bool:
    return unit.strip().casefold().endswith(UNIT_SUFFIX)


def suit(profile: Profile) -> bool:
    """Tell whether a profile suits envelopes, which is so if a steady input passes its filters."""
    return not (profile.filters.dc_block or profile.filters.highpass_hz)
