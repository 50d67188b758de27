"""Whether 02/04/2025 is in April or in February."""

import re
from collections.abc import Iterable

import numpy as np

from thermorig.daq.importing.options import CHOICES
from thermorig.daq.importing.stamps import DAY_US, NO_TIME, Stamps, day_us, is_open_to_order

ORDERS = CHOICES["dates"]
_DAY_FIRST_TIME_NAMES = re.compile(
    r"(?i)\b(temps|heure|horodatage|jour|zeit\w*|uhrzeit|datum|fecha|hora|tiempo|tijd\w*|ora)\b"
)
_DAY_FIRST_WORDS = re.compile(
    r"(?i)\b(balayage|température|données|débit|puissance|humidité|temperatur|temperatura"
    r"|temperatuur|leistung|messung|kanal|durchfluss)\b"
)


def find_date_order(
    batches: Iterable[Stamps], time_names: str, other_text: str
) -> tuple[str, str] | None:
    """The order, and what tells it, if that needs saying. Reads no further than it must."""
    left, differ, is_dotted = list(ORDERS), False, False
    last_us: dict[str, int] = {}
    for stamps in batches:
        dates = [text for text in stamps.dates if is_open_to_order(text)]
        if not dates and not last_us:
            return ORDERS[0], ""
        is_dotted = is_dotted or any("." in text for text in dates)
        left = _likeliest(left, dates)
        if len(left) == 1:
            return left[0], "no other order makes them all dates"
        differ = differ or any(len({day_us(text, order) for order in left}) > 1 for text in dates)
        smooth = []
        for order in left:
            days_us = stamps.days_us(order)
            times_us = (days_us + stamps.clock_us)[days_us != NO_TIME]
            times_us = np.append([last_us[order]] if order in last_us else times_us[:1], times_us)
            at_midnight = np.diff(times_us)[np.diff(times_us // DAY_US) != 0]
            smooth += [order] if len(at_midnight) and (abs(at_midnight) < DAY_US).all() else []
            last_us |= {order: int(times_us[-1])} if len(times_us) else {}
        if len(smooth) == 1:
            return smooth[0], "only so do the rows follow on at midnight"
        left = smooth or left
    if not differ:
        return left[0], ""
    for order, pattern in zip(ORDERS, ("dd?.mm?.yy", "mm?.dd?.yy", "yy.mm.dd"), strict=True):
        if order in left and re.search(rf"(?i)\b{pattern}", time_names):
            return order, "the header says so"
    above = re.findall(r"\b\d\d?[-/.]\d\d?[-/.]\d{4}\b", other_text)
    if above and len(fitting := _likeliest(left, above)) == 1:
        return fitting[0], "so are those above the table"
    if "day-first" in left and is_dotted:
        return "day-first", "they are written with dots"
    word = _DAY_FIRST_TIME_NAMES.search(time_names) or _DAY_FIRST_WORDS.search(other_text)
    if "day-first" in left and word:
        return "day-first", f"that is the custom of the file's language ('{word[0]}')"
    return None


def _likeliest(orders: list[str], dates: list[str]) -> list[str]:
    scores = [sum(day_us(text, order) != NO_TIME for text in dates) for order in orders]
    return [order for order, score in zip(orders, scores, strict=True) if score == max(scores)]
