"""What a logger has been told to measure on a channel, and what its meter can do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.parameters import (
    Parameters,
    choice,
    expect,
    is_word,
    number,
    one_of,
    step_up,
)
from thermorig.sim_hardware.thermometry import LETTERS

FUNCTION_PATTERNS = {
    "VOLT": "VOLTage[:DC]",
    "VOLT:AC": "VOLTage:AC",
    "CURR": "CURRent[:DC]",
    "CURR:AC": "CURRent:AC",
    "RES": "RESistance",
    "FRES": "FRESistance",
    "FREQ": "FREQuency",
    "PER": "PERiod",
    "TEMP": "TEMPerature",
    "TOT": "TOTalize",
    "DIG": "DIGital:BYTE",
}
TRANSDUCERS = ("TCouple", "RTD", "FRTD", "THERmistor", "FTHermistor")
THERMISTORS_OHM = (2252, 5000, 10000)
_QUANTITIES = {
    "VOLT": "V",
    "VOLT:AC": "VAC",
    "CURR": "A",
    "CURR:AC": "AAC",
    "RES": "Ω",
    "FRES": "Ω",
    "FREQ": "Hz",
    "PER": "Hz",
    "TOT": "pulses",
    "DIG": "byte",
}


class Setup(NamedTuple):
    """A tuple, as it keys the cache of sweeps and is saved as a list."""

    function: str = "VOLT"
    range: float | None = None
    nplc: float = 1.0
    autozero: bool = True
    high_impedance: bool = False
    delay_s: float = 0.0
    transducer: str = "TC"
    unit: str = "C"
    letter: str = "J"
    junction: str = "INT"
    junction_c: float = 0.0
    checks_open: bool = False
    rtd_type: int = 85
    r0_ohm: float = 100.0
    thermistor_ohm: int = 5000
    is_reference: bool = False
    resets_count: bool = False
    low_limit: float = 0.0
    high_limit: float = 0.0
    low_alarm: bool = False
    high_alarm: bool = False

    @property
    def is_thermocouple(self) -> bool:
        return self.function == "TEMP" and self.transducer == "TC"

    @property
    def four_wire(self) -> bool:
        if self.function == "TEMP":
            return self.transducer in ("FRTD", "FTH")
        return self.function == "FRES"

    @property
    def quantity(self) -> str:
        """What the meter senses at the terminal."""
        if self.function == "TEMP":
            return "V" if self.transducer == "TC" else "Ω"
        return _QUANTITIES[self.function]


@dataclass(frozen=True)
class MeterSpec:
    ranges: Mapping[str, tuple[float, ...]]
    """By quantity, ascending."""
    overrange: float
    resolutions: Mapping[float, float]
    """As a fraction of the range, by ascending NPLC."""
    rtd_types: tuple[int, ...]
    switching_s: float

    def read_range(self, text: str, quantity: str) -> float | None:
        if is_word(text, "AUTO", "DEFault"):
            return None
        return step_up(text, self.ranges[quantity])

    def read_nplc(self, text: str) -> float:
        return step_up(text, list(self.resolutions), default=1.0)

    def nplc_for(self, resolution: str, range_: float | None) -> float:
        """The quickest integration that resolves so much."""
        choices = list(self.resolutions)
        if is_word(resolution, "DEFault", "MINimum", "MAXimum"):
            return {"DEF": 1.0, "MIN": choices[-1], "MAX": choices[0]}[resolution[:3].upper()]
        wanted = number(resolution, 0.0, 1e9)
        if range_ is None:
            raise ScpiError(Error.SETTINGS_CONFLICT)
        enough = (nplc for nplc in choices if self.resolutions[nplc] * range_ <= wanted * 1.001)
        return next(enough, choices[-1])

    def configure(self, blank: Setup, function: str, parameters: Parameters) -> Setup:
        """The set-up that CONF or MEAS? asks for, given all but its channel list."""
        setup = blank._replace(function=function)
        if function == "TEMP":
            return self._configure_temperature(setup, parameters)
        if function == "TOT":
            mode = choice(expect(parameters, 0, 1)[0], "READ", "RRESet", default="READ")
            return setup._replace(resets_count=mode == "RRES")
        range_text, resolution = expect(parameters, 0, 2)
        if setup.quantity not in self.ranges:
            return setup
        range_ = self.read_range(range_text, setup.quantity)
        return setup._replace(range=range_, nplc=self.nplc_for(resolution, range_))

    def _configure_temperature(self, setup: Setup, parameters: Parameters) -> Setup:
        transducer_text, type_, _range, _resolution = expect(parameters, 0, 4)
        transducer = choice(transducer_text, *TRANSDUCERS, default="TC")
        setup = setup._replace(transducer=transducer)
        if transducer == "TC":
            return setup._replace(letter=choice(type_, *LETTERS, default="J"))
        if transducer in ("RTD", "FRTD"):
            return setup._replace(rtd_type=one_of(type_, self.rtd_types, default=85))
        return setup._replace(thermistor_ohm=one_of(type_, THERMISTORS_OHM, default=5000))
