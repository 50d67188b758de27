"""The speeds that the window offers for a simulated run."""

import math

SPEEDS = {
    1: "Real time",
    10: "10 ×",
    60: "60 ×: an hour a minute",
    720: "720 ×: a day in 2 min",
    3600: "3600 ×: an hour a second",
}


def format_speed(speed: float) -> str:
    return f"{speed:g} ×" if speed < math.inf else "full"
