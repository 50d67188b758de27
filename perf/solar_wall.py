"""The simulated solar wall against the thesis, from its logged channels."""

from pathlib import Path

from perf.measuring import row, timed_run


def measure(scratch: Path) -> bool:
    def days(name: str, start: str, count: int, *settings: str) -> list[dict[str, float]]:
        flags = [f"--set={setting}" for setting in ("sim.sky=clear", *settings)]
        period = ["--start", f"2026-{start}", "--for", f"{count} d"]
        _, told = timed_run("solar-wall", "--sim", *period, "--out", scratch / name, *flags)
        by_day = told["results"]["by_day"].values()
        return [{key: result["value"] for key, result in day.items()} for day in by_day]

    sixth = days("february", "02-12", 6, "convector_enabled=false")[-1]
    april = days("april", "04-21", 2, "setpoint=20")[-1]["received"]
    fortnight = days("fortnight", "02-08", 14)
    default = sum(day["bypass_cycles"] for day in fortnight[:3]) / 3
    tight = days("tight", "02-08", 3, "bypass_margin=0", "convector_band=0")
    cycles = sum(day["bypass_cycles"] for day in tight) / 3
    shutter = {day["shutter_cycles"] for day in fortnight}
    received, to_air, room = sixth["received"], sixth["to_air"], sixth["t_room_mean"]
    row("Sixth clear day, no convector: hottest wall", f"{sixth['t_wall_max']:.1f} °C")
    row(
        "8-21 February, all clear: hottest wall",
        f"{max(d['t_wall_max'] for d in fortnight):.1f} °C",
    )
    return all(
        [
            row(
                "Sixth clear day: received",
                f"{received:.2f} kWh",
                "1.9 to 2.7",
                1.9 <= received <= 2.7,
            ),
            row("Sixth clear day: to air", f"{to_air:.2f} kWh", "1.2 to 1.9", 1.2 <= to_air <= 1.9),
            row("Sixth clear day: mean room", f"{room:.1f} °C", "above 9", room > 9),
            row(
                "Clear 22 April: received",
                f"{april:.2f} kWh",
                "under 60 % of February",
                april < 0.6 * received,
            ),
            row("8-21 February: shutter cycles a day", f"{max(shutter):g}", "1", shutter == {1}),
            row(
                "Bypass cycles a day, no margin or band; by default",
                f"{cycles:.0f}; {default:.1f}",
                "over 5 times",
                cycles > 5 * max(default, 1),
            ),
        ]
    )
