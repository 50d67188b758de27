"""Why a reading is missing. Anything but GOOD goes with NaN."""

from enum import IntEnum


class Quality(IntEnum):
    """Runs store these numbers: add to them, never renumber."""

    GOOD = 0
    OPEN = 1
    """A broken or unplugged sensor."""
    RANGE = 2
    """Overload, or outside what the sensor can mean."""
    STUCK = 3
    """A noisy signal has stopped changing."""
    OFFLINE = 4
    """Its instrument did not answer."""
    GARBLED = 5
    """Its instrument's answer could not be trusted."""
    MISSED = 6
    """The scan was not made."""
    UNKNOWN = 7
    """It is worked out from something that is missing."""
    ABSENT = 8
    """The bench file did not have this channel then."""


LABELS = tuple(quality.name.lower() for quality in Quality)
