"""What a calibration found, for a person and for a script."""

from collections.abc import Iterator
from typing import Any

from thermorig.daq.calibration.fitting import Outcome


def outcome_lines(outcome: Outcome, tolerance: float | None) -> Iterator[str]:
    heading, sensors = outcome.heading, outcome.sensors
    unit = f" {heading.unit}".rstrip()
    step = unit.replace("°C", "K")
    yield f"Calibration against {heading.reference}{' (simulated data)' * heading.simulated}"
    if outcome.fitted:
        yield f"Fitted at {', '.join(f'{p.level:g}' for p in outcome.fitted)}{unit}"
    yield f"Verification: {heading.verification}"
    yield f"\nLargest error left at each plateau{f', in{step}' * bool(step)}; * is out of range"

    levels = sorted({level for sensor in sensors.values() for level, _ in sensor.errors})
    rows = [["sensor", *(f"{level:g}{unit} " for level in levels), "uncertainty", "range"]]
    for name, sensor in sensors.items():
        low, high = sensor.range
        cells = {at: f"{e:+.3g}{' ' if low <= at <= high else '*'}" for at, e in sensor.errors}
        rows.append([name, *(cells.get(level, "") for level in levels)])
        rows[-1] += [f"{sensor.uncertainty:.3g}{step}", f"{low:g} to {high:g}{unit}"]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *figures in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])

    yield ""
    if heading.reference_uncertainty:
        yield f"All share the reference's own {heading.reference_uncertainty:g}{step} as well."
    else:
        yield "The reference's own error is not counted. Give it with --reference-uncertainty."
    for name, why in outcome.left_out.items():
        yield f"Left out: {name} {why}."
    for name in outcome.out_of_tolerance:
        yield f"Failed: {name} is within {tolerance:g}{step} at no plateau."


def outcome_as_json(outcome: Outcome) -> dict[str, Any]:
    return outcome.heading.model_dump(mode="json") | {
        "fitted_at": [plateau.level for plateau in outcome.fitted],
        "verified_at": [plateau.level for plateau in outcome.verified],
        "sensors": {name: sensor.model_dump() for name, sensor in outcome.sensors.items()},
        "left_out": outcome.left_out,
        "out_of_tolerance": outcome.out_of_tolerance,
    }
