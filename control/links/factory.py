"""The link for each instrument of a bench. Real or simulated, only the address differs."""

from collections.abc import Mapping, Sequence
from functools import partial

from thermorig.control.alarms.delivery import secret
from thermorig.control.links.tagged import TaggedLink, tag_of
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.schema import InstrumentTable
from thermorig.daq.bench.tags import PLACE_KEYS, family
from thermorig.daq.bench.wiring import COUPLER, check_address, is_logger
from thermorig.daq.clock import Clock
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.private_folder import private_folder
from thermorig.daq.scanning.station import Link
from thermorig.drivers import plugins, trace
from thermorig.drivers.instrument import Instrument, Timeout
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.tags import Tag, TaggedInstrument

_TIMEOUT_S = 2.0
_LOGGER_TIMEOUT_S = 3.0
"""On top of the time that its measurements take."""


def resolve_addresses(bench: Bench, overrides: Mapping[str, str]) -> dict[str, str]:
    problems = []
    for name, address in overrides.items():
        try:
            if name not in bench.instruments:
                raise ValueError(f"no such instrument.{likely_fix(name, bench.instruments)}")
            check_address(bench.instruments[name], address)
        except ValueError as error:
            problems.append(f"address of {name}: {error}")
    if problems:
        raise InputError(*problems)
    return {name: table.address for name, table in bench.instruments.items()} | dict(overrides)


def make_links(
    bench: Bench, addresses: Mapping[str, str], clock: Clock, scan_period_s: float, cycle_s: float
) -> dict[str, Link]:
    from thermorig.control.links.coupler import CouplerLink
    from thermorig.control.links.modbus import ModbusLink
    from thermorig.control.links.plc import PlcLink

    links: dict[str, Link] = {}
    for name, table in bench.instruments.items():
        usual_s = table.timeout or (_LOGGER_TIMEOUT_S if is_logger(table) else _TIMEOUT_S)
        timeout, address = partial(clock.timeout_s, name, usual_s), addresses[name]
        # A rehearsal must not need the vendor's VISA.
        backend = "@py" if clock.is_virtual else table.backend
        if trace.recorder:
            trace.recorder.label(address, name)
        try:
            if table.runs_logic:
                link: Link = PlcLink(bench, name, address, timeout, scan_period_s)
            elif table.driver == COUPLER:
                link = CouplerLink(bench, name, address, timeout, cycle_s)
            elif table.driver == "modbus":
                link = ModbusLink(bench, name, address, timeout)
            elif family(table) in PLACE_KEYS:
                link = _tagged_link(bench, name, address, timeout, usual_s, backend)
            elif any(channel.wire.instrument == name for channel in bench.channels.values()):
                link = _logger_link(bench, name, address, timeout, backend)
            else:
                continue
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{bench.path}: instruments.{name}: {error}") from None
        links[name] = link
    return links


def stand_in_tags(bench: Bench, name: str) -> dict[str, Tag]:
    """By variable: what a plug-in's points are called on its simulated stand-in."""
    return {
        key: Tag(f"{key}?", tag_of(wire).is_bit, command=f"{key} {{value:.9f}}")
        for key, wire in bench.wires_on(name).items()
    }


def _tagged_link(
    bench: Bench, name: str, address: str, timeout: Timeout, usual_s: float, backend: str
) -> Link:
    table = bench.instruments[name]
    is_stand_in = family(table) == "plugin" and address.startswith(plugins.STAND_IN)

    def make(tags: Sequence[Tag]) -> TaggedInstrument:
        if table.driver == "opcua":
            return _opcua_device(table, address, tags, timeout)
        if family(table) == "plugin" and not is_stand_in:
            options = {
                key: secret(value) if str(value).startswith("$THERMORIG_") else value
                for key, value in table.options.items()
            }
            return plugins.PluginInstrument(table.driver, address, tags, options, usual_s)
        from thermorig.drivers.scpi.generic import ScpiInstrument

        if is_stand_in:
            socket = f"TCPIP::127.0.0.1::{address.removeprefix(plugins.STAND_IN)}::SOCKET"
            if trace.recorder:
                trace.recorder.label(socket, name)
            return ScpiInstrument(socket, tags, timeout)
        return ScpiInstrument(
            address,
            tags,
            timeout,
            backend=backend,
            identity=table.identity,
            setup=table.setup,
            error_queue=table.error_queue,
            event_status=table.event_status,
        )

    return TaggedLink(bench, name, make, stand_in_tags(bench, name) if is_stand_in else None)


def _opcua_device(
    table: InstrumentTable, address: str, tags: Sequence[Tag], timeout: Timeout
) -> TaggedInstrument:
    from thermorig.drivers.opcua.address import is_simulated
    from thermorig.drivers.opcua.device import UaDevice
    from thermorig.drivers.opcua.security import Access

    access = Access()
    if not is_simulated(address):
        folder = private_folder() if table.fingerprint else None
        access = Access(table.user, secret(table.password), table.fingerprint, folder)
    return UaDevice(address, tags, timeout, access)


def _logger_link(bench: Bench, name: str, address: str, timeout: Timeout, backend: str) -> Link:
    from thermorig.drivers.scpi.hp75000 import Hp75000
    from thermorig.drivers.scpi.keysight import KeysightLogger

    table = bench.instruments[name]
    channels = [channel for channel in bench.channels.values() if channel.wire.instrument == name]
    measurements = [c.wire.place for c in channels if isinstance(c.wire.place, Measurement)]
    arguments = (address, table.cards, measurements, timeout)
    logger: Instrument
    if table.driver == "HP75000":
        logger = Hp75000(*arguments, backend=backend, nplc=table.nplc, mains_hz=table.mains_hz)
    else:
        logger = KeysightLogger(*arguments, backend=backend, nplc=table.nplc)
    return Link(logger, [bench.variables[channel.name].slot for channel in channels])
