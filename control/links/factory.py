"""The link for each instrument of a bench. Real or simulated, only the address differs."""

from collections.abc import Mapping
from functools import partial

from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.wiring import COUPLER, check_address, is_logger
from thermorig.daq.clock import Clock
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.scanning.station import Link
from thermorig.drivers.instrument import Instrument, Timeout
from thermorig.drivers.scpi.measurements import Measurement

_MODBUS_TIMEOUT_S = 2.0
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
        usual_s = table.timeout or (_LOGGER_TIMEOUT_S if is_logger(table) else _MODBUS_TIMEOUT_S)
        timeout, address = partial(clock.timeout_s, name, usual_s), addresses[name]
        try:
            if table.runs_logic:
                link: Link = PlcLink(bench, name, address, timeout, scan_period_s)
            elif table.driver == COUPLER:
                link = CouplerLink(bench, name, address, timeout, cycle_s)
            elif table.driver == "modbus":
                link = ModbusLink(bench, name, address, timeout)
            elif any(channel.wire.instrument == name for channel in bench.channels.values()):
                link = _logger_link(bench, name, address, timeout)
            else:
                continue
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{bench.path}: instruments.{name}: {error}") from None
        links[name] = link
    return links


def _logger_link(bench: Bench, name: str, address: str, timeout: Timeout) -> Link:
    from thermorig.drivers.scpi.hp75000 import Hp75000
    from thermorig.drivers.scpi.keysight import KeysightLogger

    table = bench.instruments[name]
    channels = [channel for channel in bench.channels.values() if channel.wire.instrument == name]
    measurements = [c.wire.place for c in channels if isinstance(c.wire.place, Measurement)]
    arguments = (address, table.cards, measurements, timeout)
    logger: Instrument
    if table.driver == "HP75000":
        logger = Hp75000(
            *arguments, backend=table.backend, nplc=table.nplc, mains_hz=table.mains_hz
        )
    else:
        logger = KeysightLogger(*arguments, backend=table.backend, nplc=table.nplc)
    return Link(logger, [bench.variables[channel.name].slot for channel in channels])
