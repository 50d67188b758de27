"""The per-channel settings of a 34970A-family logger, as one table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from thermorig.sim_hardware.instruments.scpi.parameters import choice, number, one_of, switch
from thermorig.sim_hardware.instruments.scpi.setup import (
    FUNCTION_PATTERNS,
    THERMISTORS_OHM,
    TRANSDUCERS,
    MeterSpec,
    Setup,
)
from thermorig.sim_hardware.thermometry import LETTERS

_VOLTS = (0.1, 1.0, 10.0, 100.0, 300.0)
_AMPS = (0.01, 0.1, 1.0)
SPEC = MeterSpec(
    ranges={
        "V": _VOLTS,
        "VAC": _VOLTS,
        "A": _AMPS,
        "AAC": _AMPS,
        "Ω": (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8),
    },
    overrange=1.2,
    resolutions={
        0.02: 1e-4,
        0.2: 1e-5,
        1: 3e-6,
        2: 2.2e-6,
        10: 1e-6,
        20: 8e-7,
        100: 3e-7,
        200: 2.2e-7,
    },
    rtd_types=(85, 91),
    switching_s=0.015,
)


@dataclass(frozen=True)
class Setting:
    """A command that sets a field of `Setup`, and the query that reads it back."""

    pattern: str
    field: str
    read: Callable[[str], Any]
    function: str | None = None
    """Channels set up for any other function are unfit for it."""

    def change(self, setup: Setup, text: str) -> Setup:
        return setup._replace(**{self.field: self.read(text)})

    def show(self, setup: Setup) -> str:
        value = getattr(setup, self.field)
        if self.field == "range" and value is None:
            value = SPEC.ranges[setup.quantity][-1]
        if isinstance(value, bool):
            return str(int(value))
        if self.field in ("rtd_type", "thermistor_ohm"):
            return f"{value:+d}"
        return value if isinstance(value, str) else f"{value:+.8E}"


class _Autorange(Setting):
    def change(self, setup: Setup, text: str) -> Setup:
        fixed = setup.range or SPEC.ranges[setup.quantity][-1]
        return setup._replace(range=None if self.read(text) else fixed)

    def show(self, setup: Setup) -> str:
        return str(int(setup.range is None))


class _Resolution(Setting):
    def change(self, setup: Setup, text: str) -> Setup:
        return setup._replace(nplc=SPEC.nplc_for(text, setup.range))

    def show(self, setup: Setup) -> str:
        range_ = setup.range or SPEC.ranges[setup.quantity][-1]
        return f"{range_ * SPEC.resolutions[setup.nplc]:+.8E}"


class _TotalizerType(Setting):
    def show(self, setup: Setup) -> str:
        return "RRES" if setup.resets_count else "READ"


class _AutomaticDelay(Setting):
    def change(self, setup: Setup, text: str) -> Setup:
        return setup._replace(delay_s=0.0) if self.read(text) else setup

    def show(self, setup: Setup) -> str:
        return str(int(not setup.delay_s))


def _choice(*mnemonics: str) -> Callable[[str], str]:
    return lambda text: choice(text, *mnemonics)


def _number(low: float, high: float) -> Callable[[str], float]:
    return partial(number, low=low, high=high)


def _autozero(text: str) -> bool:
    return text.upper() != "ONCE" and switch(text)


def _temperature_settings() -> Iterator[Setting]:
    def under_transducer(node: str, field: str, read: Callable[[str], object]) -> Setting:
        return Setting(f"[SENSe:]TEMPerature:TRANsducer:{node}", field, read, "TEMP")

    yield Setting("UNIT:TEMPerature", "unit", _choice("C", "F", "K"), "TEMP")
    yield under_transducer("TYPE", "transducer", _choice(*TRANSDUCERS))
    yield under_transducer("TCouple:TYPE", "letter", _choice(*LETTERS))
    yield under_transducer("TCouple:CHECk", "checks_open", switch)
    yield under_transducer("TCouple:RJUNction", "junction_c", _number(-20, 80))
    junctions = _choice("INTernal", "EXTernal", "FIXed")
    yield under_transducer("TCouple:RJUNction:TYPE", "junction", junctions)
    thermistors = partial(one_of, numbers=THERMISTORS_OHM)
    yield under_transducer("THERmistor:TYPE", "thermistor_ohm", thermistors)
    for rtd in ("RTD", "FRTD"):
        yield under_transducer(f"{rtd}:TYPE", "rtd_type", partial(one_of, numbers=SPEC.rtd_types))
        yield under_transducer(f"{rtd}:RESistance[:REFerence]", "r0_ohm", _number(49, 2100))
        yield under_transducer(f"{rtd}:REFerence", "is_reference", switch)


def channel_settings() -> Iterator[Setting]:
    yield from _temperature_settings()
    for function in ("VOLT", "VOLT:AC", "CURR", "CURR:AC", "RES", "FRES"):
        node = f"[SENSe:]{FUNCTION_PATTERNS[function]}"
        read_range = partial(SPEC.read_range, quantity=Setup(function).quantity)
        yield Setting(f"{node}:RANGe", "range", read_range, function)
        yield _Autorange(f"{node}:RANGe:AUTO", "range", switch, function)
        yield _Resolution(f"{node}:RESolution", "nplc", str, function)
    for function in ("VOLT", "CURR", "RES", "FRES", "TEMP"):
        node = f"[SENSe:]{FUNCTION_PATTERNS[function]}"
        yield Setting(f"{node}:NPLCycles", "nplc", SPEC.read_nplc, function)
        yield Setting(f"{node}:ZERO:AUTO", "autozero", _autozero, function)
    yield Setting("[SENSe:]ZERO:AUTO", "autozero", _autozero)
    yield Setting("INPut:IMPedance:AUTO", "high_impedance", switch)
    yield Setting("ROUTe:CHANnel:DELay", "delay_s", _number(0, 60))
    yield _AutomaticDelay("ROUTe:CHANnel:DELay:AUTO", "delay_s", switch)
    yield _TotalizerType(
        "[SENSe:]TOTalize:TYPE",
        "resets_count",
        lambda text: choice(text, "READ", "RRESet") == "RRES",
        "TOT",
    )
    for node, side in (("LOWer", "low"), ("UPPer", "high")):
        yield Setting(f"CALCulate:LIMit:{node}", f"{side}_limit", _number(-1e15, 1e15))
        yield Setting(f"CALCulate:LIMit:{node}:STATe", f"{side}_alarm", switch)
