"""SCPI errors, and the queue that holds them."""

from enum import Enum


class Error(Enum):
    INVALID_CHARACTER = (-101, "Invalid character")
    SYNTAX = (-102, "Syntax error")
    DATA_TYPE = (-104, "Data type error")
    EXTRA_PARAMETER = (-108, "Parameter not allowed")
    MISSING_PARAMETER = (-109, "Missing parameter")
    UNDEFINED_HEADER = (-113, "Undefined header")
    TRIGGER_IGNORED = (-211, "Trigger ignored")
    INIT_IGNORED = (-213, "INIT ignored")
    TRIGGER_DEADLOCK = (-214, "Trigger deadlock")
    SETTINGS_CONFLICT = (-221, "Settings conflict")
    OUT_OF_RANGE = (-222, "Data out of range")
    ILLEGAL_VALUE = (-224, "Illegal parameter value")
    STALE_DATA = (-230, "Data stale")
    SYSTEM = (-310, "System error")
    QUEUE_OVERFLOW = (-350, "Error queue overflow")
    BAD_SLOT = (111, "Channel list: slot number out of range")
    BAD_CHANNEL = (112, "Channel list: channel number out of range")
    EMPTY_SCAN_LIST = (113, "Channel list: empty scan list")
    SCAN_RUNNING = (261, "Not able to execute while scan initiated")
    NO_MODULE = (302, "No module was detected in this slot")
    UNFIT_MODULE = (305, "Not able to perform requested operation")
    FOUR_WIRE_PARTNER = (306, "Part of a 4-wire pair")
    UNFIT_CHANNEL = (308, "Channel not able to perform requested operation")
    MALFORMED_LIST = (309, "Incorrectly formatted channel list")
    INPUT_OVERFLOW = (521, "Communications: input buffer overflow")
    OUTPUT_OVERFLOW = (522, "Communications: output buffer overflow")
    HP_BAD_CARD = (2000, "Invalid card number")
    HP_BAD_CHANNEL = (2001, "Invalid channel number")
    HP_UNFIT_CARD = (2600, "Function not supported on this card")

    @property
    def ends_line(self) -> bool:
        """After a command error the parser has lost its place."""
        return bool(-200 < self.value[0] <= -100)


class ScpiError(Exception):
    def __init__(self, error: Error) -> None:
        super().__init__(error)
        self.error = error


class ErrorQueue:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self.entries: list[str] = []

    def push(self, error: Error, code: int | None = None) -> None:
        if len(self.entries) == self._capacity:
            self.entries.pop()
            error, code = Error.QUEUE_OVERFLOW, None
        self.entries.append(f'{code or error.value[0]:+d},"{error.value[1]}"')

    def pop(self) -> str:
        return self.entries.pop(0) if self.entries else '+0,"No error"'
