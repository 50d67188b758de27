"""A change of an actuator or an output, as an event."""

from collections.abc import Mapping
from math import isnan

from thermorig.daq.bench.model import Bench
from thermorig.daq.events import Event


def transition_event(
    bench: Bench, name: str, old: float, new: float, reason: float, inputs: Mapping[str, float]
) -> Event:
    """`inputs` are what the logic saw at that moment."""
    variable, actuator = bench.variables[name], bench.actuators.get(name)
    if variable.is_condition:
        old = 1.0 - new
    message = f"{name} {variable.format(new)}"
    if actuator and 0 <= reason < len(actuator.reasons):
        message += f": {actuator.reasons[int(reason)].text}"
    details = {"inputs": {key: None if isnan(value) else value for key, value in inputs.items()}}
    return Event("actuator" if actuator else "output", name, message, "logic", old, new, details)
