"""The loggers' cards, and what can be checked of a set-up before any hardware is touched."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from thermorig.drivers.scpi.address import check_address as check_address
from thermorig.drivers.scpi.measurements import Function, Measurement

MODELS = ("34970A", "34972A", "DAQ970A", "HP75000")

KEYSIGHT_RANGES: Mapping[Function, Sequence[float]] = {
    "voltage": (0.1, 1, 10, 100, 300),
    "current": (0.01, 0.1, 1),
    "resistance": (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8),
}
HP_RANGES: Mapping[Function, Sequence[float]] = {"voltage": (0.113, 0.91, 7.27, 58.1, 300)}

_UNITS = {"voltage": "V", "current": "A", "resistance": "Ω"}
_LETTERS = ("B", "E", "J", "K", "N", "R", "S", "T")


@dataclass(frozen=True)
class Card:
    terminals: Mapping[Function, range] = field(default_factory=dict)
    """For each function it has, the terminals that can do it."""
    four_wire_offset: int = 0
    """From a terminal to its 4-wire partner; 0 if the card has no pairs."""


def _keysight_multiplexer(count: int, four_wire_offset: int, current: range = range(0)) -> Card:
    functions: list[Function] = ["thermocouple", "rtd", "voltage", "resistance", "frequency"]
    terminals = dict.fromkeys(functions, range(1, count + 1))
    if current:
        terminals["current"] = current
    return Card(terminals, four_wire_offset)


_KEYSIGHT_CARDS = {
    "34901A": _keysight_multiplexer(20, 10, current=range(21, 23)),
    "34902A": _keysight_multiplexer(16, 8),
    "34903A": Card(),
    "34904A": Card(),
    "34907A": Card({"count": range(3, 4)}),
    "34908A": _keysight_multiplexer(40, 0),
}
_E1345A = Card({"rtd": range(16), "voltage": range(16), "resistance": range(16)}, 8)

CARDS: Mapping[str, Mapping[str, Card]] = {
    "34970A": _KEYSIGHT_CARDS,
    "34972A": _KEYSIGHT_CARDS,
    # The DAQ970A's own names for its cards are unconfirmed, so both spellings pass.
    "DAQ970A": {f"DAQM{name[2:]}": card for name, card in _KEYSIGHT_CARDS.items()}
    | _KEYSIGHT_CARDS,
    "HP75000": {
        "E1345A": _E1345A,
        "E1347A": Card({**_E1345A.terminals, "thermocouple": range(16)}, 8),
    },
}


def check_cards(model: str, cards: Sequence[str]) -> list[str]:
    """Problems with the cards, which are listed by slot from the first; "" is an empty slot."""
    if model not in CARDS:
        return [f"unknown logger {model!r}; {_suggest(model, MODELS)}"]
    problems = [
        f"slot {slot}: the {model} takes no card {name!r}; {_suggest(name, CARDS[model])}"
        for slot, name in enumerate(cards, 1)
        if name and name not in CARDS[model]
    ]
    slots = 99 if model == "HP75000" else 3
    if len(cards) > slots:
        problems.append(f"the {model} has {slots} slots, not {len(cards)}; add a second logger")
    return problems


def check_measurements(
    model: str, cards: Sequence[str], measurements: Sequence[Measurement]
) -> list[tuple[int, str]]:
    """(index, problem with its likely fix). Unknown models and cards are for `check_cards`."""
    if model not in CARDS:
        return []
    used = {measurement.terminal for measurement in measurements}
    return [
        (index, problem)
        for index, measurement in enumerate(measurements)
        for problem in (
            _check_terminal(model, cards, measurement, used),
            _check_sensor(model, measurement),
            _check_range(model, measurement),
        )
        if problem
    ]


def require_measurable(
    model: str, cards: Sequence[str], measurements: Sequence[Measurement]
) -> None:
    """A driver's own guard against a set-up that was never checked. Raises ValueError."""
    problems = check_cards(model, cards)
    problems += [problem for _, problem in check_measurements(model, cards, measurements)]
    first: dict[int, Measurement] = {}
    for measurement in measurements:
        if first.setdefault(measurement.terminal, measurement) != measurement:
            problems.append(f"terminal {measurement.terminal} has two different measurements")
    if problems:
        raise ValueError("\n".join(problems))


def range_for(measurement: Measurement, ranges: Mapping[Function, Sequence[float]]) -> float | None:
    """The smallest range that holds the signal; None to autorange."""
    if measurement.largest is None:
        return None
    largest = abs(measurement.largest)
    return next((top for top in ranges.get(measurement.function, ()) if top >= largest), None)


def _check_terminal(
    model: str, cards: Sequence[str], measurement: Measurement, used: set[int]
) -> str | None:
    terminal, function = measurement.terminal, measurement.function
    slot, number = divmod(terminal, 100)
    if slot < 1:
        return f"there is no terminal {terminal}; write the slot, then two digits, as in 101"
    if slot > len(cards) or not cards[slot - 1]:
        return f"terminal {terminal} is in slot {slot}, which has no card; list its card in `cards`"
    name = cards[slot - 1]
    card = CARDS[model].get(name)
    if card is None:
        return None
    if function not in card.terminals:
        able = [other for other, spec in CARDS[model].items() if function in spec.terminals]
        fix = f"use the {' or '.join(able)}" if able else f"no card of the {model} can"
        if function == "thermocouple" and "voltage" in card.terminals:
            fix += ", or read its voltage and convert on the host"
        elif function == "current" and "voltage" in card.terminals:
            fix += ", or read the voltage across a shunt" if able else ", so read across a shunt"
        return f"the {name} in slot {slot} can't measure {function}; {fix}"
    numbers = card.terminals[function]
    if number not in numbers:
        exists = any(number in others for others in card.terminals.values())
        fault = f"can't measure {function} at" if exists else "has no input at"
        return f"the {name} {fault} terminal {terminal}; use {_terminals_text(slot, numbers)}"
    if function not in ("rtd", "resistance") or measurement.wires != 4:
        return None
    if not card.four_wire_offset:
        return f"the {name} has no 4-wire pairs; use 2 wires or another card"
    sources = numbers[: card.four_wire_offset]
    if number not in sources:
        return (
            f"terminal {terminal} is the second half of a 4-wire pair; "
            f"use {_terminals_text(slot, sources)}, or 2 wires"
        )
    if (partner := terminal + card.four_wire_offset) in used:
        return (
            f"4 wires at terminal {terminal} also take terminal {partner}, which is in use; "
            "move one of the sensors, or use 2 wires"
        )
    return None


def _check_sensor(model: str, measurement: Measurement) -> str | None:
    if measurement.function in ("rtd", "resistance") and measurement.wires not in (2, 4):
        return f"the {model} measures with 2 or 4 wires, not {measurement.wires}"
    if measurement.function == "rtd":
        low, high = (100, 100) if model == "HP75000" else (49, 2100)
        if not low <= measurement.r0_ohm <= high:
            return (
                f"the {model} can't convert an RTD of {measurement.r0_ohm:g} Ω; "
                "read its resistance and convert on the host"
            )
    if measurement.function != "thermocouple":
        return None
    if measurement.letter not in _LETTERS:
        return f"there is no thermocouple type {measurement.letter!r}; use {', '.join(_LETTERS)}"
    if measurement.junction_c is None:
        return None
    fix = "read the thermocouple's voltage and convert on the host"
    if model == "HP75000":
        return f"the HP75000 has no setting for a fixed cold junction; {fix}"
    if not -20 <= measurement.junction_c <= 80:
        return (
            f"the {model} takes a fixed cold junction from -20 to 80 °C, "
            f"not {measurement.junction_c:g} °C; correct it, or {fix}"
        )
    return None


def _check_range(model: str, measurement: Measurement) -> str | None:
    ranges = HP_RANGES if model == "HP75000" else KEYSIGHT_RANGES
    function, largest = measurement.function, measurement.largest
    if largest is None or function not in ranges or range_for(measurement, ranges):
        return None
    unit = _UNITS[function]
    return (
        f"the {model} measures up to {ranges[function][-1]:g} {unit}, not {largest:g} {unit}; "
        "check the unit, or scale the signal down"
    )


def _terminals_text(slot: int, numbers: range) -> str:
    first, last = 100 * slot + numbers[0], 100 * slot + numbers[-1]
    return str(first) if first == last else f"{first} to {last}"


def _suggest(name: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(name.upper(), names, n=1, cutoff=0.85)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
