"""The solar wall against Basecq (2015), from the logged channels of clear days."""

from collections.abc import Iterator
from pathlib import Path

from perf.measuring import timed_run
from perf.validation.rows import Row, result_values


def rows(scratch: Path) -> Iterator[Row]:
    def days(name: str, start: str, count: int, *settings: str) -> list[dict[str, float]]:
        flags = [f"--set={setting}" for setting in ("sim.sky=clear", *settings)]
        period = ["--start", f"2026-{start}", "--for", f"{count} d"]
        _, told = timed_run("solar-wall", "--sim", *period, "--out", scratch / name, *flags)
        return list(result_values(told, "day").values())

    sixth = days("february", "02-12", 6, "convector_enabled=false")[-1]
    received, to_air, room = sixth["received"], sixth["to_air"], sixth["t_room_mean"]
    what = "Received on a clear February day, kWh"
    yield Row(
        what, "a little over 2", f"{received:.2f}", "1.9 to 2.7", 1.9 <= received <= 2.7, True
    )
    what = "Given to the air on the sixth such day, kWh"
    yield Row(what, "up to 1.5", f"{to_air:.2f}", "1.2 to 1.9", 1.2 <= to_air <= 1.9)
    what = "Mean of the unheated cell that day, °C"
    yield Row(what, "above 10", f"{room:.1f}", "above 9", room > 9)

    april = days("april", "04-21", 2, "setpoint=20")[-1]["received"]
    what, limit = "Received on a clear day in late April, kWh", "under 60 % of February's"
    yield Row(what, "never above 1", f"{april:.2f}", limit, april < 0.6 * received, True)

    fortnight = days("fortnight", "02-08", 14)
    shutter = {day["shutter_cycles"] for day in fortnight}
    what = "Shutter cycles a day, 8 to 21 February"
    yield Row(what, "1", f"{max(shutter):g}", "none", shutter == {1})

    default = sum(day["bypass_cycles"] for day in fortnight[:3]) / 3
    tight = days("tight", "02-08", 3, "bypass_margin=0", "convector_band=0")
    cycles = sum(day["bypass_cycles"] for day in tight) / 3
    what, limit = (
        "Bypass cycles a day with no margin or band",
        f"over 5 × the default's {default:g}",
    )
    yield Row(what, "over 50", f"{cycles:.0f}", limit, cycles > 5 * max(default, 1))
