"""Values for parameters and modes, from whoever sets them. Nothing is clipped: it is refused."""

from collections.abc import Mapping

from thermorig.daq.bench.model import SAFE_MODE, Bench, Parameter, Variable
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.units import parse_quantity

AUTO = "auto"
_SWITCH = {"false": 0.0, "off": 0.0, "no": 0.0, "true": 1.0, "on": 1.0, "yes": 1.0}


def parse_value(variable: Variable, written: object) -> float:
    text = str(written).strip()
    if variable.choices or variable.is_condition:
        count = len(variable.choices) or 2
        known = {str(place): float(place) for place in range(count)}
        known |= _SWITCH if variable.is_condition else {}
        known |= {choice.lower(): float(place) for place, choice in enumerate(variable.choices)}
        if (value := known.get(text.lower(), known.get(text.removesuffix(".0")))) is None:
            fix = likely_fix(text, variable.choices or ("true", "false"))
            raise ValueError(f"'{text}' is not one of its values.{fix}")
        return value
    if variable.unit == "s":
        return parse_duration(written if isinstance(written, int | float) else text)
    return parse_quantity(written, variable.unit)


def out_of_range(parameter: Parameter, variable: Variable, values: Mapping[str, float]) -> str:
    """What is wrong with its value among `values`, if anything."""
    value = values[parameter.name]
    for bound, side, sign in ((parameter.low, "below", -1), (parameter.high, "above", 1)):
        limit = values.get(bound, value) if isinstance(bound, str) else bound
        if sign * (value - limit) > 0:
            told = f"{variable.format(value)} is {side}"
            if isinstance(bound, str):
                return f"{told} {bound}, which is {variable.format(limit)}. Set both together."
            ends = (parameter.low, parameter.high)
            low, high = (end if isinstance(end, str) else variable.format(end) for end in ends)
            return f"{told} its range, {low} to {high}."
    return ""


def settable_names(bench: Bench) -> list[str]:
    parameters = [name for name in bench.parameters if bench.variables[name].kind == "parameter"]
    return [*parameters, *bench.actuators, *([SAFE_MODE] if SAFE_MODE in bench.parameters else [])]


def parse_settings(
    bench: Bench, written: Mapping[str, object], current: Mapping[str, float] | None = None
) -> dict[str, float]:
    """The parameters and modes that `written` changes. An actuator takes a state, or "auto".

    Ranges are checked against `current`, which is the defaults unless given.
    """
    changes, problems = {}, {}
    allowed = settable_names(bench)
    for name, value in written.items():
        try:
            if name not in allowed:
                what = "can't be set" if name in bench.variables else "is not a parameter"
                raise ValueError(f"{what}.{likely_fix(name, allowed)}")
            if not (actuator := bench.actuators.get(name)):
                changes[name] = parse_value(bench.variables[name], value)
            elif str(value).strip().lower() == AUTO:
                changes[actuator.manual] = 0.0
            else:
                changes[actuator.manual_value] = parse_value(bench.variables[name], value)
                changes[actuator.manual] = 1.0
        except ValueError as error:
            problems[name] = str(error)
    values = {name: p.default for name, p in bench.parameters.items()} | {
        **(current or {}),
        **changes,
    }
    for name, parameter in bench.parameters.items():
        touched = changes.keys() & {name, parameter.low, parameter.high}
        if touched and (problem := out_of_range(parameter, bench.variables[name], values)):
            problems[name.partition(".")[0]] = problem
    if problems:
        raise InputError(*(f"{name}: {problem}" for name, problem in problems.items()))
    return changes
