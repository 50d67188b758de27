"""Why each actuator is where it is."""

from collections.abc import Mapping, Sequence

from thermorig.control.desk.status import ActuatorStatus
from thermorig.daq.bench.model import SAFE_MODE, Actuator, Bench, Reason
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError


class InterlockError(InputError):
    """The value is a fair one, but the rig's state forbids it."""


def explain(
    bench: Bench, name: str, values: Sequence[float], settings: Mapping[str, float]
) -> ActuatorStatus:
    """`values` are by slot."""
    actuator, variables = bench.actuators[name], bench.variables
    reason = _reason(bench, actuator, values)
    why = reason.text if reason else "not known"
    timers = (t for s in bench.logic if reason and s.name in reason.names for t in s.timers)
    if (left_s := max((values[variables[timer].slot] for timer in timers), default=0.0)) >= 1:
        why += f", {format_duration(round(left_s))} left"
    is_interlocked = bool(reason and reason.is_interlock)
    return ActuatorStatus(
        values[variables[name].slot], bool(settings[actuator.manual]), is_interlocked, why
    )


def check_interlocks(
    bench: Bench,
    changes: Mapping[str, float],
    values: Sequence[float],
    settings: Mapping[str, float],
) -> None:
    """Refuse an override that would do nothing now, and then act by surprise."""
    for name, actuator in bench.actuators.items():
        if not changes.get(actuator.manual):
            continue
        reason, variable = _reason(bench, actuator, values), bench.variables[name]
        if changes.get(SAFE_MODE, settings[SAFE_MODE]):
            raise InterlockError(f"{name}: the rig is in safe mode. Lift that first.")
        # The PLC's word on safe mode may be a scan old.
        if reason and reason.is_interlock and SAFE_MODE not in reason.names:
            held = values[variable.slot]
            if changes[actuator.manual_value] != held:
                told = f"an interlock holds it at {variable.format(held)}"
                raise InterlockError(f"{name}: {told}, because {reason.text}.")


def _reason(bench: Bench, actuator: Actuator, values: Sequence[float]) -> Reason | None:
    place = values[bench.variables[actuator.reason].slot]
    return actuator.reasons[int(place)] if 0 <= place < len(actuator.reasons) else None
