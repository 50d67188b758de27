"""The HP 75000 series B: an E1326B multimeter scanning E1345A and E1347A cards.

It takes one function and range per scan, so a reading of all channels is one query per group.
Its readings carry no channel numbers: only their count can be checked.
"""

from collections.abc import Sequence

from thermorig.drivers.errors import LinkError, MismatchError, RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.scpi import replies
from thermorig.drivers.scpi.cards import HP_RANGES, range_for, require_measurable
from thermorig.drivers.scpi.link import ScpiLink
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.scpi.scans import ScanQuery, channel_list, group_terminals, longest_scan_s
from thermorig.drivers.serial_line import SerialLine

NPLC_CHOICES = (0.0005, 0.005, 0.125, 1, 16)

_METERS = ("E1326A", "E1326B", "E1411A", "E1411B")
_MAINFRAMES = ("E1300A", "E1300B", "E1301A", "E1301B")
# A restart sets the power-on bit of the first, and may put the second back to 60 Hz.
_RESTART_WITNESSES = ("*ESR?", ":CAL:LFR?")


class Hp75000:
    """An `Instrument`. `address` is the multimeter's, such as `GPIB0::9::3::INSTR`."""

    def __init__(
        self,
        address: str,
        cards: Sequence[str],
        measurements: Sequence[Measurement],
        timeout: Timeout,
        *,
        backend: str = "@py",
        nplc: float = 1.0,
        mains_hz: int = 50,
    ) -> None:
        require_measurable("HP75000", cards, measurements)
        if nplc not in NPLC_CHOICES:
            raise ValueError(f"nplc is {nplc:g}; choose from {', '.join(map(str, NPLC_CHOICES))}")
        if mains_hz not in (50, 60):
            raise ValueError(f"mains_hz is {mains_hz}; it must be 50 or 60")
        self._link = ScpiLink(address, timeout, backend=backend, line=SerialLine(flow="xonxoff"))
        self._cards = list(cards)
        self._nplc = nplc
        self.fitted: list[str] = []
        """The cards that it reports, of those that the bench file lists."""
        self._mains_hz = mains_hz
        self._longest_s = longest_scan_s(measurements, nplc)
        self._groups = group_terminals(measurements, _function)
        scanned = [terminal for terminals in self._groups.values() for terminal in terminals]
        self._positions = [scanned.index(each.terminal) for each in measurements]
        self._witnesses: dict[str, str] = {}
        self._scans: list[tuple[ScanQuery, int]] | None = None

    def open(self) -> str:
        self._scans = None
        identity = self._link.open()
        self._check_identity(identity)
        self._link.send("*RST")
        self._link.send("ABOR")
        self._link.command("*CLS")
        self._check_cards()
        self._link.command(f"CAL:LFR {self._mains_hz:g}")
        self._link.command("CAL:ZERO:AUTO ON")
        for function, terminals in self._groups.items():
            # A trial: refused now it is a clear error, while a refused scan may just be silent.
            self._link.command(f"CONF:{function}{channel_list(terminals)}")
        self._find_witnesses()
        self._scans = [
            (ScanQuery(self._link, self._scan_message(*group), self._longest_s), len(group[1]))
            for group in self._groups.items()
        ]
        return identity

    def read(self) -> list[float]:
        if self._scans is None:
            raise LinkError(f"not connected to {self._link.name}")
        values = [value for scan, count in self._scans for value in self._measure(scan, count)]
        return [values[position] for position in self._positions]

    def close(self) -> None:
        self._scans = None
        self._link.close()

    def _check_identity(self, identity: str) -> None:
        model = replies.parse_identity(identity).model
        if model in _MAINFRAMES:
            raise MismatchError(
                f"{self._link.name} is the {model} mainframe; "
                "use the multimeter's secondary address, as in GPIB0::9::3::INSTR"
            )
        if model not in _METERS:
            raise MismatchError(f"{self._link.name} is not an HP 75000 multimeter but {identity}")

    def _check_cards(self) -> None:
        problems, self.fitted = [], []
        for number, listed in enumerate(self._cards, 1):
            # Where the meter won't say, the trial CONF still finds a missing card.
            if listed and (answer := self._ask_if_known(f":SYST:CTYP? {number}")):
                fitted = replies.parse_identity(answer).model
                self.fitted.append(f"card {number}: {fitted}")
                if fitted != listed:
                    found = "is missing" if fitted in ("0", "NONE") else f"is an {fitted}"
                    problems.append(f"card {number} {found}, but the bench file lists an {listed}")
        if problems:
            raise MismatchError(f"{self._link.name}: {'; '.join(problems)}")

    def _find_witnesses(self) -> None:
        known = [query for query in _RESTART_WITNESSES if self._ask_if_known(query)]
        self._link.command("*CLS")  # a refusal above has left its mark in *ESR?
        self._witnesses = {query: self._link.query(query) for query in known}

    def _ask_if_known(self, query: str) -> str | None:
        """For an unconfirmed query. One that fails sends nothing, so a sure one goes in front."""
        error_entry, *answers = replies.split_answers(self._link.query(f"SYST:ERR?;{query}"))
        self._link.check_error_entry(error_entry, "the set-up")
        refused = self._link.drain_errors()
        return answers[0] if answers and not refused else None

    def _scan_message(self, function: str, terminals: Sequence[int]) -> str:
        channels = channel_list(terminals)
        if self._nplc == 1:
            measure = f"MEAS:{function.replace(' ', '? ', 1)}{channels}"
        else:  # MEAS? would put the integration time back to 1
            measure = f"CONF:{function}{channels};:VOLT:NPLC {self._nplc:g};:INIT;:FETC?"
        return ";".join([measure, ":SYST:ERR?", *self._witnesses])

    def _measure(self, scan: ScanQuery, count: int) -> list[float]:
        readings, *answers = replies.split_answers(scan.ask())
        if replies.is_error_entry(readings):  # the scan failed, and only the queue answered
            self._link.check_error_entry(readings, scan.message)
        values = replies.parse_readings(readings, count)
        while len(answers) <= len(self._witnesses):  # the readings may end a line of their own
            answers += replies.split_answers(self._link.receive())
        error_entry, *states = answers
        self._link.check_error_entry(error_entry, scan.message)
        if states != list(self._witnesses.values()):
            raise RefusedError(
                f"{self._link.name} has lost its set-up, as after a power cut: "
                f"{';'.join(self._witnesses)} gives {';'.join(states)[:60]!a}"
            )
        return values


def _function(measurement: Measurement) -> list[str]:
    """What follows `CONF:`, up to the channel list."""
    four = "F" if measurement.wires == 4 else ""
    if measurement.function == "thermocouple":
        return [f"TEMP TC,{measurement.letter},"]
    if measurement.function == "rtd":
        return [f"TEMP {four}RTD,85,"]
    if measurement.function == "resistance":
        return [f"{four}RES "]
    top = range_for(measurement, HP_RANGES)
    return ["VOLT:DC " if top is None else f"VOLT:DC {top:g},"]
