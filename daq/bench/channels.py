"""The `[[channel]]` entries: rows of sensors."""

from collections.abc import Sequence

from thermorig.daq.bench import sensors
from thermorig.daq.bench.model import Channel, Wire
from thermorig.daq.bench.names import MOST_CHANNELS, Names, check_name, expand_all
from thermorig.daq.bench.schema import ChannelTable
from thermorig.daq.bench.wiring import Wiring
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.daq.sensors.accuracy import ErrorSource, parse_accuracy

_SHAPING_KEYS = {"unit"}.union(*sensors.OWN_KEYS.values())


class ChannelReader:
    def __init__(self, document: Document, names: Names, wiring: Wiring) -> None:
        self._document, self._names, self._wiring = document, names, wiring
        self.channels: dict[str, Channel] = {}
        self.errors: list[ErrorSource] = []
        self.has_all_names = True
        """Otherwise a name that seems unknown may be one that could not be read."""

    def read(self, entries: Sequence[object]) -> None:
        for index, entry in enumerate(entries):
            place = ("channel", index)
            table = self._document.table(ChannelTable, entry, *place)
            written = table.name if table else entry.get("name") if isinstance(entry, dict) else []
            # Even a faulty entry declares its names, so that their users raise no second error.
            members = self._declare(written, (*place, "name"))
            self.has_all_names &= bool(members)
            if table and members and self._check_keys(table, len(members), place):
                self._read_row(table, members, place)
        if self.has_all_names:
            self._check_junctions()

    def _declare(self, written: object, place: KeyPath) -> list[str]:
        patterns = [written] if isinstance(written, str) else written
        if not isinstance(patterns, list) or not all(isinstance(p, str) for p in patterns):
            return []
        with self._document.at(*place):
            members = expand_all(patterns)
            if len(self._names.variables) + len(members) > MOST_CHANNELS:
                raise ValueError(f"brings the bench over the limit of {MOST_CHANNELS} channels.")
            for name in members:
                check_name(name)
            if all(self._names.declare(n, "measured", place, is_condition=None) for n in members):
                return members
        return []

    def _check_keys(self, table: ChannelTable, count: int, place: KeyPath) -> bool:
        foreign = set().union(*sensors.OWN_KEYS.values()) - sensors.OWN_KEYS[table.sensor]
        for key in (misplaced := sorted(table.model_fields_set & foreign)):
            self._document.problem((*place, key), f"a {table.sensor} has no such key. Remove it.")
        sound = not misplaced
        for key in ("description", "sensitivity"):
            listed = getattr(table, key)
            lengths = (1, count) if key == "description" else (count,)
            if isinstance(listed, list) and len(listed) not in lengths:
                self._document.problem((*place, key), f"lists {len(listed)} for {count} names.")
                sound = False
        return sound

    def _read_row(self, table: ChannelTable, members: list[str], place: KeyPath) -> None:
        places = self._wiring.places(table, len(members), place, is_bit=table.sensor == "digital")
        for name, spot in zip(members, places, strict=False):
            self._wiring.reserve(table.instrument or "", spot, name, place)
        signals = members
        with self._document.at(*place, "sim_signal"):
            given = expand_all(table.sim_signal or ())
            if len(given) not in (0, 1, len(members)):
                raise ValueError(f"lists {len(given)} for {len(members)} names.")
            signals = given * (len(members) // len(given)) if given else members
        # With a key left out, whatever else seems amiss may only follow from that.
        if not all(self._document.is_whole(*place, key) for key in _SHAPING_KEYS):
            return
        try:
            unit = sensors.unit_of(table)
        except sensors.SensorError as error:
            self._document.problem((*place, error.key), str(error))
            return
        for member, name in enumerate(members):
            description = table.description[member % len(table.description)]
            is_condition = table.sensor == "digital"
            self._names.amend(name, unit=unit, description=description, is_condition=is_condition)
            with self._document.at(*place, "accuracy"):
                written = str(table.accuracy or 0)
                self.errors += parse_accuracy(written, name, (name,), unit, table.distribution)
        for member, (name, spot) in enumerate(zip(members, places, strict=False)):
            instrument = table.instrument or ""
            module = self._wiring.module(table)
            try:
                if module and module.direction != "input":
                    raise sensors.SensorError("module", "is an output module.")
                terminal = sensors.Terminal(self._wiring.instruments[instrument], spot, module)
                conversion, measurement = sensors.plan(table, member, terminal)
            except ValueError as error:
                self._document.problem((*place, getattr(error, "key", "sensor")), str(error))
                continue
            wired = spot if not isinstance(spot, int) else measurement
            assert wired is not None
            self._wiring.claim(wire := Wire(instrument, wired), name, place)
            self.channels[name] = Channel(
                name, table.sensor, wire, conversion, signals[member], table.sim_noise
            )

    def _check_junctions(self) -> None:
        measured = self._names.variables
        for name, channel in self.channels.items():
            if not isinstance(junction := channel.conversion.junction, str):
                continue
            place = (*self._names.places[name][:2], "cold_junction")
            other = self.channels.get(junction)
            if junction not in measured:
                fix = likely_fix(junction, ["internal", *measured])
                self._document.problem(place, f"no sensor is named '{junction}'.{fix}")
            elif other and (
                measured[junction].unit != "°C" or isinstance(other.conversion.junction, str)
            ):
                cause = "should read in °C, without a measured junction of its own"
                self._document.problem(place, f"'{junction}' {cause}.")
