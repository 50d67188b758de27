"""The `[[channel]]` entries: rows of sensors."""

from collections.abc import Sequence

from thermorig.daq.bench import sensors
from thermorig.daq.bench.model import Channel, Wire
from thermorig.daq.bench.names import MOST_CHANNELS, Names, expand
from thermorig.daq.bench.schema import ChannelTable
from thermorig.daq.bench.wiring import Wiring
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.daq.sensors.accuracy import ErrorSource, parse_accuracy


class ChannelReader:
    def __init__(self, document: Document, names: Names, wiring: Wiring) -> None:
        self._document, self._names, self._wiring = document, names, wiring
        self.channels: dict[str, Channel] = {}
        self.errors: list[ErrorSource] = []

    def read(self, entries: Sequence[object]) -> None:
        for index, entry in enumerate(entries):
            place = ("channel", index)
            table = self._document.table(ChannelTable, entry, *place)
            written = table.name if table else entry.get("name") if isinstance(entry, dict) else []
            members: list[str] = []
            with self._document.at(*place, "name"):
                for pattern in written if isinstance(written, list) else [written or ""]:
                    members += expand(str(pattern)) if pattern else []
            if len(self._names.variables) + len(members) > MOST_CHANNELS:
                raise InputError(
                    f"{self._document.path}: has over {MOST_CHANNELS} channels, the limit."
                )
            # Even a faulty entry declares its names, so that their users raise no second error.
            fresh = [
                self._names.declare(name, "measured", (*place, "name"), is_condition=None)
                for name in members
            ]
            if table and members and all(fresh) and self._check_keys(table, len(members), place):
                self._read_row(table, members, place)
        self._check_junctions()

    def _check_keys(self, table: ChannelTable, count: int, place: KeyPath) -> bool:
        foreign = set().union(*sensors.OWN_KEYS.values()) - sensors.OWN_KEYS[table.sensor]
        for key in table.model_fields_set & foreign:
            self._document.problem((*place, key), f"a {table.sensor} has no such key. Remove it.")
        sound = True
        for key in ("description", "sensitivity"):
            listed = getattr(table, key)
            lengths = (1, count) if key == "description" else (count,)
            if isinstance(listed, list) and len(listed) not in lengths:
                self._document.problem((*place, key), f"lists {len(listed)} for {count} names.")
                sound = False
        return sound

    def _read_row(self, table: ChannelTable, members: list[str], place: KeyPath) -> None:
        places = self._wiring.places(table, len(members), place)
        signals = members
        with self._document.at(*place, "sim_signal"):
            given = [name for pattern in table.sim_signal or () for name in expand(pattern)]
            if len(given) not in (0, 1, len(members)):
                raise ValueError(f"lists {len(given)} for {len(members)} names.")
            signals = given * (len(members) // len(given)) if given else members
        try:
            unit = sensors.unit_of(table)
        except sensors.SensorError as error:
            self._document.problem((*place, error.key), str(error))
            unit = "°C" if table.sensor in ("thermocouple", "pt100", "pt1000") else table.unit or ""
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
