"""What can go wrong with an instrument. Drivers raise nothing else."""


class InstrumentError(Exception):
    """The message says what happened, in words for the event log."""


class LinkError(InstrumentError):
    """No connection, or no complete answer in time."""


class ReplyError(InstrumentError):
    """An answer that can't be trusted: garbled, or not the one that was asked for."""


class RefusedError(InstrumentError):
    """The instrument said no, or does not hold the value that was written."""

    is_passing = False
    """It was only busy or out of reach, and has nothing against the value."""


class MismatchError(InstrumentError):
    """Not the instrument, cards or program that the bench file describes."""
