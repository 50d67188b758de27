"""Tells the simulator how a bench is wired, and hands it the logic to run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.polynomial import Polynomial

from thermorig.control.links.factory import stand_in_tags
from thermorig.control.links.modbus import point_of
from thermorig.control.links.tagged import tag_of
from thermorig.control.register_map import RING_LENGTH, RegisterMap, widest_range
from thermorig.daq.bench.model import SAFE_MODE, Bench, Channel, Output, Parameter
from thermorig.daq.bench.tags import PLACE_KEYS, family
from thermorig.daq.bench.wiring import COUPLER, is_logger
from thermorig.daq.expressions.program import Program
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.plugins import STAND_IN
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.tags import Tag
from thermorig.sim_hardware import wiring as sim

_TEMPERATURE_NOISE_K = 0.01
_NOISE_OF_SPAN = 1e-4

Errors = Mapping[str, tuple[float, float]]
"""By channel: its offset and its relative gain error."""


def wire_bench(bench: Bench, errors: Errors) -> dict[str, sim.Wiring]:
    return {name: wire_instrument(bench, name, errors) for name in bench.instruments}


def wire_instrument(bench: Bench, name: str, errors: Errors) -> sim.Wiring:
    table = bench.instruments[name]
    if family(table) in PLACE_KEYS:
        return _wire_tags(bench, name, errors)
    channels = [channel for channel in bench.channels.values() if channel.wire.instrument == name]
    outputs = [output for output in bench.outputs.values() if output.wire.instrument == name]
    sensors: dict[Any, sim.Sensor] = {c.wire.place: _sensor(bench, c, errors) for c in channels}
    if is_logger(table):
        by_terminal = {measurement.terminal: sensor for measurement, sensor in sensors.items()}
        return sim.LoggerWiring(table.driver, tuple(table.cards), by_terminal)  # type: ignore[arg-type]
    if table.driver == COUPLER:
        drives: dict[Any, sim.Drive] = {o.wire.place: d for o in outputs if (d := _drive(o))}
        return sim.CouplerWiring(tuple(table.modules), sensors, drives)
    inputs = {c.name: _input(c, sensors[c.wire.place]) for c in channels}
    driven = {o.name: sim.Output(_register(point_of(o.wire)), _drive(o)) for o in outputs}
    if table.runs_logic:
        return _plc(bench, inputs, driven)
    held = [
        sim.Output(_register(point_of(p.wire)), _drive(p))
        for p in bench.parameters.values()
        if p.wire and p.wire.instrument == name
    ]
    return sim.ModbusWiring(tuple(inputs.values()), (*driven.values(), *held))


def _wire_tags(bench: Bench, name: str, errors: Errors) -> sim.Wiring:
    table = bench.instruments[name]
    is_plugin = family(table) == "plugin"
    tags = {key: tag_of(wire) for key, wire in bench.wires_on(name).items()}
    tags = stand_in_tags(bench, name) if is_plugin else tags
    values = tuple(_named_value(bench, key, tag, errors) for key, tag in tags.items())
    if table.driver == "opcua":
        return sim.OpcUaWiring(values)
    if is_plugin:
        return sim.ScpiWiring(values, f"stand-in for {table.driver}", address=STAND_IN + "{port}")
    return sim.ScpiWiring(values, table.identity, tuple(table.setup))


def _named_value(bench: Bench, key: str, tag: Tag, errors: Errors) -> sim.NamedValue:
    value = sim.NamedValue(tag.text, is_bit=tag.is_bit, field=tag.field)
    if channel := bench.channels.get(key):
        code = channel.conversion.open_code
        sensor = _sensor(bench, channel, errors)
        return replace(value, sensor=sensor, open_code=code if code == code else None)
    command = (tag.command.partition("{")[0], tag.command.partition("}")[2])
    drive = _drive(bench.outputs.get(key) or bench.parameters[key])
    return replace(value, drive=drive, command=command if tag.command else None)


def _register(point: Point) -> sim.Register:
    return sim.Register(point.table, point.address, point.format, point.word_order)


def _drive(written: Output | Parameter) -> sim.Drive | None:
    if not (written.sim_command and written.wire):
        return None
    return sim.Drive(written.sim_command, written.wire.scale, written.wire.offset)


def _input(channel: Channel, sensor: sim.Sensor) -> sim.Input:
    code = channel.conversion.open_code
    return sim.Input(_register(point_of(channel.wire)), sensor, int(code) if code == code else None)


def _sensor(bench: Bench, channel: Channel, errors: Errors) -> sim.Sensor:
    conversion, place = channel.conversion, channel.wire.place
    offset, gain = errors.get(channel.name, (0.0, 0.0))
    sensor = sim.Sensor(
        channel.name, channel.sim_signal, "number", offset_error=offset, gain_error=gain
    )
    if channel.sensor == "digital":
        return sensor
    is_temperature = channel.sensor in ("thermocouple", "pt100", "pt1000")
    noise = channel.sim_noise
    if is_temperature and isinstance(place, Measurement):
        junction = conversion.junction
        return replace(
            sensor,
            kind="thermocouple" if channel.sensor == "thermocouple" else "rtd",
            letter=conversion.letter,
            junction=bench.channels[junction].sim_signal if isinstance(junction, str) else junction,
            r0_ohm=conversion.r0_ohm,
            noise=_TEMPERATURE_NOISE_K if noise is None else noise,
        )
    if conversion.law in ("thermocouple", "rtd") or (
        conversion.law == "pulse" and not isinstance(place, Measurement)
    ):
        raise sim.WiringError(
            f"'{channel.name}': only the simulated loggers have a raw {channel.sensor} input."
        )
    curve = Polynomial(conversion.polynomial)(Polynomial([conversion.offset, conversion.scale]))
    ends = sorted((end - conversion.offset) / conversion.scale for end in conversion.signal_range)
    has_ends = ends[1] - ends[0] != float("inf")
    if noise is None:
        span = abs(curve(ends[1]) - curve(ends[0])) if has_ends else 0.0
        noise = _TEMPERATURE_NOISE_K if is_temperature else span * _NOISE_OF_SPAN
        noise = 0.1 if channel.sensor in ("fluxmeter", "pyranometer") else noise
    return replace(
        sensor,
        kind=place.function if isinstance(place, Measurement) else "number",
        curve=tuple(curve.coef.astype(float).tolist()),
        limits=(ends[0], ends[1]) if has_ends and curve.degree() > 1 else None,
        noise=float(noise),
    )


def _plc(
    bench: Bench, inputs: Mapping[str, sim.Input], outputs: Mapping[str, sim.Output]
) -> sim.PlcWiring:
    layout = RegisterMap(bench)
    slots = {name: variable.slot for name, variable in bench.variables.items()}
    manual = {actuator.manual for actuator in bench.actuators.values()}
    settings = [
        sim.PlcSetting(
            _register(point),
            slots[name],
            bench.parameters[name].default,
            widest_range(bench.parameters, name),
            lapses=name in manual,
            retained=name == SAFE_MODE,
        )
        for name, point in layout.settings.items()
    ]
    reasons = {name: slots[actuator.reason] for name, actuator in bench.actuators.items()}
    return sim.PlcWiring(
        inputs=tuple(
            sim.PlcInput(each, slots[n], bench.channels[n].conversion.good_range)
            for n, each in inputs.items()
        ),
        outputs=tuple(sim.PlcOutput(each, slots[name]) for name, each in outputs.items()),
        logic=_PlcLogic(bench.logic, bench.symbols, bench.initial_values()),
        settings=tuple(settings),
        readouts=tuple(
            sim.PlcReadout(_register(p), slots[name]) for name, p in layout.readouts.items()
        ),
        tracked=tuple((slots[name], reasons.get(name)) for name in layout.tracked),
        checksum=layout.checksum,
        base=layout.base,
        forcing_base=layout.forcing_base,
        ring_base=layout.ring_base,
        ring_length=RING_LENGTH,
    )


class _PlcLogic(Program):
    """The PLC owns its variables too, so they are saved with the blocks."""

    def save(self) -> dict[str, Any]:
        return {"blocks": super().save(), "values": list(self.values)}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state["blocks"])
        self.values[:] = state["values"]
