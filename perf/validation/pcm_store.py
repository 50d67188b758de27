"""The laboratory store's six-day test against Basecq (2015), from the logged channels."""

from collections.abc import Iterator
from pathlib import Path

from perf.measuring import timed_run
from perf.validation.rows import Row, result_values, within

_TO_AIR_MJ = ((3.1, 0.3), (3.8, 0.3), (2.3, 0.3), (3.5, 0.3), (1.2, 0.6), (0.6, 0.5))


def rows(scratch: Path) -> Iterator[Row]:
    _, told = timed_run("pcm-store", "six-day", "--sim", "--out", scratch / "run")
    days = list(result_values(told, "step").values())
    for number, (day, (published, tolerance)) in enumerate(zip(days, _TO_AIR_MJ, strict=True), 1):
        yield within(f"Given to the air on day {number}, MJ", published, day["e_air"], tolerance)
    yield within(
        "Largest daily exchange with the room, MJ",
        0,
        max(abs(day["e_env"]) for day in days),
        0.3,
        reason="the room is assumed at 20 °C, and warms the cold store of days 5 and 6",
    )
    swing = days[0]["t_outlet_max"] - days[0]["t_outlet_min"]
    yield Row("Swing of the outlet on day 1, K", "over 10", f"{swing:.1f}", "over 10", swing > 10)
