"""The Keysight 34970A, 34972A and DAQ970A, triggered by the host: one query per scan."""

from collections.abc import Iterator, Sequence

from thermorig.drivers.errors import LinkError, MismatchError, RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.scpi import replies
from thermorig.drivers.scpi.cards import KEYSIGHT_RANGES, range_for, require_measurable
from thermorig.drivers.scpi.link import ScpiLink
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.scpi.scans import ScanQuery, channel_list, group_terminals, longest_scan_s

NPLC_CHOICES = (0.02, 0.2, 1, 2, 10, 20, 100, 200)

_MODELS = ("34970A", "34972A", "DAQ970A")
# The spelling of the other units is unconfirmed, so they go unchecked.
_UNITS = {"thermocouple": "C", "rtd": "C", "voltage": "VDC", "resistance": "OHM"}
# A restart always loses the reading format, so these fields also prove the set-up is alive.
_FORMAT_AND_TRIGGER = (
    "FORM:READ:UNIT ON",
    "FORM:READ:CHAN ON",
    "FORM:READ:TIME OFF",
    "FORM:READ:ALAR OFF",
    "TRIG:SOUR IMM",
    "TRIG:COUN 1",
)


class KeysightLogger:
    """An `Instrument`. It never sends `*RST`, which would zero the outputs of a 34907A."""

    def __init__(
        self,
        address: str,
        cards: Sequence[str],
        measurements: Sequence[Measurement],
        timeout: Timeout,
        *,
        backend: str = "@py",
        nplc: float = 1.0,
    ) -> None:
        require_measurable("DAQ970A", cards, measurements)  # which takes the others' cards too
        if nplc not in NPLC_CHOICES:
            raise ValueError(f"nplc is {nplc:g}; choose from {', '.join(map(str, NPLC_CHOICES))}")
        self._link = ScpiLink(address, timeout, backend=backend)
        self._cards = list(cards)
        self._measurements = list(measurements)
        self._nplc = nplc
        self.fitted: list[str] = []
        """The card that it reports in each slot that the bench file lists."""
        units = {each.terminal: _UNITS.get(each.function) for each in measurements}
        self._channels = sorted(units)  # scans ascend, whatever order is sent
        self._format = replies.ScanFormat(self._channels, [units[n] for n in self._channels])
        self._positions = [self._channels.index(each.terminal) for each in measurements]
        self._scan: ScanQuery | None = None

    def open(self) -> str:
        self._scan = None
        identity = self._link.open()
        if replies.parse_identity(identity).model not in _MODELS:
            raise MismatchError(f"{self._link.name} is not a {', '.join(_MODELS)} but {identity}")
        self._link.send("ABOR")  # after a power cut, an old scan may have resumed by itself
        self._link.command("*CLS")
        self._check_cards()
        if self._channels:
            self._set_up()
        longest_s = longest_scan_s(self._measurements, self._nplc)
        self._scan = ScanQuery(self._link, "READ?;:SYST:ERR?", longest_s)
        return identity

    def read(self) -> list[float]:
        if self._scan is None:
            raise LinkError(f"not connected to {self._link.name}")
        if not self._channels:
            return []
        reply = self._scan.ask()
        *readings, error_entry = replies.split_answers(reply)
        self._link.check_error_entry(error_entry, "READ?")
        if len(readings) != 1:
            raise replies.unexpected("one scan", reply)
        values = self._format.parse(readings[0])
        return [values[position] for position in self._positions]

    def close(self) -> None:
        self._scan = None
        self._link.close()

    def _check_cards(self) -> None:
        problems, self.fitted = [], []
        for slot, listed in enumerate(self._cards, 1):
            if listed:
                fitted = replies.parse_identity(self._link.query(f"SYST:CTYP? {slot}00")).model
                self.fitted.append(f"slot {slot}: {fitted}")
                if fitted.replace("DAQM", "34") != listed.replace("DAQM", "34"):
                    found = "is empty" if fitted == "0" else f"holds a {fitted}"
                    problems.append(f"slot {slot} {found}, but the bench file lists a {listed}")
        if problems:
            raise MismatchError(f"{self._link.name}: {'; '.join(problems)}")

    def _set_up(self) -> None:
        # Each CONF resets its channels' settings, the scan list and the format: hence the order.
        for commands in (_configuration, self._settings):
            for command, terminals in group_terminals(self._measurements, commands).items():
                self._link.command(command + channel_list(terminals))
        self._link.command(f"ROUT:SCAN {channel_list(self._channels)}")
        for command in _FORMAT_AND_TRIGGER:
            self._link.command(command)
        # Unfit channels inside a range are skipped without an error.
        scanned = replies.parse_channel_list(self._link.query("ROUT:SCAN?"))
        if scanned != self._channels:
            raise RefusedError(
                f"{self._link.name} scans {channel_list(scanned)}, "
                f"not {channel_list(self._channels)}"
            )

    def _settings(self, measurement: Measurement) -> Iterator[str]:
        if measurement.function == "thermocouple":
            # The manuals disagree on the default junction.
            if measurement.junction_c is None:
                yield "TEMP:TRAN:TC:RJUN:TYPE INT,"
            else:
                yield "TEMP:TRAN:TC:RJUN:TYPE FIX,"
                yield f"TEMP:TRAN:TC:RJUN {measurement.junction_c:g},"
            yield "TEMP:TRAN:TC:CHEC ON,"  # without it, an open sensor reads as plausible junk
        if measurement.function == "rtd" and measurement.r0_ohm != 100:
            yield f"TEMP:TRAN:{_rtd_kind(measurement)}:RES {measurement.r0_ohm:g},"
        if self._nplc != 1 and measurement.function not in ("frequency", "count"):  # CONF sets 1
            yield f"{_subsystem(measurement)}:NPLC {self._nplc:g},"


def _configuration(measurement: Measurement) -> list[str]:
    match measurement.function:
        case "thermocouple":
            arguments = f"TC,{measurement.letter},"
        case "rtd":
            arguments = f"{_rtd_kind(measurement)},85,"
        case "frequency":
            arguments = ""
        case "count":
            arguments = "READ,"  # not zeroed on reading, so a lost reply loses no counts
        case "voltage" | "current" | "resistance":
            top = range_for(measurement, KEYSIGHT_RANGES)
            arguments = "AUTO," if top is None else f"{top:.10g},"
    return [f"CONF:{_subsystem(measurement)} {arguments}"]


def _subsystem(measurement: Measurement) -> str:
    return {
        "thermocouple": "TEMP",
        "rtd": "TEMP",
        "voltage": "VOLT:DC",
        "current": "CURR:DC",
        "resistance": "FRES" if measurement.wires == 4 else "RES",
        "frequency": "FREQ",
        "count": "TOT",
    }[measurement.function]


def _rtd_kind(measurement: Measurement) -> str:
    return "FRTD" if measurement.wires == 4 else "RTD"
