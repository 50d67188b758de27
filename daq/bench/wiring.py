"""Where things are connected, and whether the instruments allow it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import cast, get_args

from thermorig.daq.bench import tags
from thermorig.daq.bench.model import Wire
from thermorig.daq.bench.names import MOST_CHANNELS, check_name
from thermorig.daq.bench.schema import Addresses, ChannelTable, InstrumentTable, WiredTable
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.drivers.errors import RefusedError
from thermorig.drivers.modbus.address import parse_address
from thermorig.drivers.modbus.coupler_modules import MODULES, Module
from thermorig.drivers.modbus.points import Point, Table, encode
from thermorig.drivers.opcua.address import parse_endpoint
from thermorig.drivers.scpi import cards
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.scpi.templates import check_command
from thermorig.drivers.tags import Tag

COUPLER = "NA-9189"

Place = Point | int | tuple[int, int] | Tag

_KEYS = {
    "modbus": {"unit_id", "max_gap", "runs_logic", "map_base"},
    COUPLER: {"unit_id", "modules"},
    "HP75000": {"cards", "backend", "nplc", "mains_hz"},
    "scpi": {"backend", "identity", "setup", "error_queue", "event_status"},
    "opcua": {"user", "password", "fingerprint"},
    "plugin": {"options"},
}
_PLACE_KEYS = (*get_args(Table), "terminal", *tags.PLACE_KEYS.values())
_COMMON_KEYS = {"driver", "address", "description", "timeout"}


def is_logger(instrument: InstrumentTable) -> bool:
    return instrument.driver in cards.MODELS


def check_address(instrument: InstrumentTable, address: str) -> None:
    if is_logger(instrument) or instrument.driver == "scpi":
        cards.check_address(address)
    elif instrument.driver == "opcua":
        parse_endpoint(address)
    elif tags.family(instrument) != "plugin":  # which judges its own
        parse_address(address)


class Wiring:
    """Reads the instruments, then hands out their terminals, each once."""

    def __init__(self, document: Document, entries: Mapping[str, object]) -> None:
        self._document = document
        self._declared = list(entries)
        self.instruments = document.tables(InstrumentTable, entries, "instruments")
        self._users: dict[tuple[object, ...], str] = {}
        self._measurements: dict[str, list[tuple[Measurement, str, KeyPath]]] = defaultdict(list)
        self._unsound: set[str] = set()
        self._clashing: set[KeyPath] = set()
        self._addresses: dict[str, str] = {}
        for name, instrument in self.instruments.items():
            self._check_instrument(name, instrument)
        for name in [name for name, table in self.instruments.items() if table.runs_logic][1:]:
            document.problem(("instruments", name, "runs_logic"), "only one PLC can run the logic.")

    def _check_instrument(self, name: str, instrument: InstrumentTable) -> None:
        place = ("instruments", name)
        with self._document.at(*place):
            check_name(name)
        with self._document.at(*place, "address"):
            check_address(instrument, instrument.address)
            # A second set-up would replace the first. The others have none.
            where = f"{instrument.address.lower().partition('?')[0]} {instrument.unit_id}"
            if (
                tags.family(instrument) not in ("modbus", "opcua", "plugin")
                and (other := self._addresses.setdefault(where, name)) != name
            ):
                raise ValueError(f"is also the address of '{other}'. Correct one of them.")
        for command in instrument.setup:
            with self._document.at(*place, "setup"):
                check_command(command)
        if instrument.driver == "opcua" and instrument.password and not instrument.user:
            self._document.problem((*place, "user"), "is missing, and `password` needs it.")
        allowed = _COMMON_KEYS | _KEYS.get(tags.family(instrument), {"cards", "backend", "nplc"})
        for key in sorted(instrument.model_fields_set - allowed):
            self._document.problem(
                (*place, key), f"a {instrument.driver} has no such key. Remove it."
            )
        if not self._document.is_whole(*place):
            self._unsound.add(name)
        key, problems = "cards", []
        if is_logger(instrument):
            problems = cards.check_cards(instrument.driver, instrument.cards)
        elif instrument.driver == COUPLER:
            unknown = [module for module in instrument.modules if module not in MODULES]
            key = "modules"
            problems = [f"unknown module '{m}'.{likely_fix(m, MODULES)}" for m in unknown]
        for problem in problems:
            self._unsound.add(name)
            self._document.problem((*place, key), problem)

    def places(self, table: WiredTable, count: int, place: KeyPath, *, is_bit: bool) -> list[Place]:
        """Where the `count` members of an entry are; empty if that can't be told.

        `is_bit` is what the entry makes of them, for instruments whose addresses don't say.
        """
        name = table.instrument
        if name not in self._declared:
            cause = f"unknown instrument '{name}'." if name else "is missing."
            self._document.problem(
                (*place, "instrument"), cause + likely_fix(name or "", self._declared)
            )
        if name not in self.instruments or name in self._unsound:
            return []
        instrument = self.instruments[name]
        tag_key = tags.PLACE_KEYS.get(tags.family(instrument))
        has_slots = instrument.driver != "modbus" and not tag_key
        if has_slots and not (instrument.cards or instrument.modules):
            key = "modules" if instrument.driver == COUPLER else "cards"
            self._document.problem(
                ("instruments", name, key), "is missing. List them, slot by slot."
            )
            return []
        allowed = get_args(Table) if instrument.driver == "modbus" else (tag_key or "terminal",)
        given = [key for key in _PLACE_KEYS if getattr(table, key) is not None]
        if not all(self._document.is_whole(*place, key) for key in WiredTable.model_fields):
            return []
        if len(given) != 1 or given[0] not in allowed:
            if given or self._document.is_whole(*place):
                what = allowed[0] if len(allowed) == 1 else f"one of: {', '.join(allowed)}"
                self._document.problem(place, f"on '{name}', say where it is with just {what}.")
            return []
        if idle := _idle_keys(table, given[0], instrument):
            for key in idle:
                self._document.problem(
                    (*place, key), f"means nothing on this {given[0].replace('_', ' ')}. Remove it."
                )
            return []
        if tag_key:
            return [*tags.read_tags(self._document, table, tag_key, count, place, is_bit=is_bit)]
        with self._document.at(*place, key := given[0]):
            if instrument.driver == "modbus":
                return [*_points(table, cast(Table, key), count, instrument)]
            terminals = _numbers(getattr(table, key), count, 1)
            if instrument.driver != COUPLER:
                return [*terminals]
            return [*_module_terminals(table, terminals, instrument)]
        return []

    def module(self, table: WiredTable) -> Module | None:
        modules = self.instruments[table.instrument or ""].modules
        return MODULES[modules[table.module - 1]] if modules and table.module else None

    def claim(self, wire: Wire, user: str, place: KeyPath) -> None:
        if not isinstance(wire.place, Measurement):
            self.reserve(wire.instrument, wire.place, user, place)
        elif self.reserve(wire.instrument, wire.place.terminal, user, place):
            self._measurements[wire.instrument].append((wire.place, user, (*place, "terminal")))

    def reserve(self, instrument: str, where: Place, user: str, place: KeyPath) -> bool:
        """Whether nothing else is connected there."""
        key: str
        spots: list[tuple[object, ...]]
        match where:
            case Point(table=key, address=address):
                spots = [(key, address + word) for word in range(where.size)]
            case Tag():
                key = tags.PLACE_KEYS[tags.family(self.instruments[instrument])]
                spots = [(key, where.text, *([f"field {where.field + 1}"] if where.field else []))]
            case int():
                key, spots = "terminal", [("terminal", where)]
            case (module, terminal):
                key, spots = "terminal", [("module", module, "terminal", terminal)]
        for spot in spots:
            if (other := self._users.setdefault((instrument, *spot), user)) != user:
                both = f"'{user}' and '{other}' are both on {' '.join(map(str, spot))}"
                self._once((*place, key), f"{both} of '{instrument}'. Move one of them.")
                return False
        return True

    def check_loggers(self) -> None:
        for name, claimed in self._measurements.items():
            logger, measurements = self.instruments[name], [entry[0] for entry in claimed]
            for index, problem in cards.check_measurements(
                logger.driver, logger.cards, measurements
            ):
                _, user, place = claimed[index]
                self._once(place, f"'{user}': {problem}")

    def _once(self, place: KeyPath, message: str) -> None:
        """A row that is out of place is one mistake, however many sensors it has."""
        if place not in self._clashing:
            self._clashing.add(place)
            self._document.problem(place, message)


def _idle_keys(table: WiredTable, where: str, instrument: InstrumentTable) -> list[str]:
    """Those that would be ignored here, while their writer counts on them."""
    idle = set() if instrument.driver == COUPLER else {"module"}
    if not where.endswith("register"):
        idle |= {"format", "word_order"}
    if where in ("coil", "discrete_input"):
        idle |= {"scale", "offset"}
    if where != "query":
        idle |= {"field", "command"}
    if where not in tags.PLACE_KEYS.values():
        idle |= {"tolerance"}
    if isinstance(table, ChannelTable):
        idle |= {"command", "tolerance"}
    return sorted(idle & table.model_fields_set)


def _numbers(written: Addresses, count: int, stride: int) -> list[int]:
    """A lone number is the first of a row. `"101..104, 110"` lists them."""
    if isinstance(written, int) or re.fullmatch(r"\d{1,6}", str(written)):
        return [int(str(written)) + stride * member for member in range(count)]
    numbers = written if isinstance(written, list) else []
    for part in written.split(",") if isinstance(written, str) else ():
        if not (ends := re.fullmatch(r"\s*(\d{1,6})\s*(?:(?:\.\.|:|-)\s*(\d{1,6})\s*)?", part)):
            raise ValueError(f"can't read '{written:.60}'. Write it like \"101..114, 201\".")
        numbers += range(int(ends[1]), int(ends[2] or ends[1]) + 1, stride)[:MOST_CHANNELS]
        if len(numbers) > 2 * MOST_CHANNELS:
            break
    if len(numbers) != count:
        raise ValueError(f"lists {len(numbers)} for {count} name(s). Give one for each.")
    return numbers


def _points(table: WiredTable, key: Table, count: int, instrument: InstrumentTable) -> list[Point]:
    is_bit = key in ("coil", "discrete_input")
    first = Point(key, 0) if is_bit else Point(key, 0, table.format, table.word_order)
    addresses = _numbers(getattr(table, key), count, first.size)
    for address in addresses:
        if not 0 <= address <= 65536 - first.size:
            raise ValueError(f"{address} is not a Modbus address. They run from 0 to 65535.")
        if instrument.runs_logic and not is_bit and address + first.size > instrument.map_base:
            raise ValueError(f"{address} lies in the PLC's own map. Raise its map_base above it.")
    return [Point(key, address, first.format, first.word_order) for address in addresses]


def check_fits(wire: Wire, values: Iterable[float]) -> None:
    """Refuse now what the driver would refuse to write in the middle of a run."""
    if not isinstance(point := wire.place, Point):
        return
    for value in values:
        try:
            encode(point, (value - wire.offset) / wire.scale)
        except RefusedError:
            fix = (
                "Use a holding register" if point.format == "bit" else "Change `scale` or `format`"
            )
            raise ValueError(f"{value:g} does not fit in {point.place}. {fix}.") from None


def _module_terminals(
    table: WiredTable, terminals: list[int], coupler: InstrumentTable
) -> list[tuple[int, int]]:
    if table.module is None or not 1 <= table.module <= len(coupler.modules):
        raise ValueError(f"needs `module`, its slot on the coupler: 1 to {len(coupler.modules)}.")
    name = coupler.modules[table.module - 1]
    if not all(0 <= terminal < MODULES[name].terminals for terminal in terminals):
        raise ValueError(f"a {name} has terminals 0 to {MODULES[name].terminals - 1}.")
    return [(table.module, terminal) for terminal in terminals]
