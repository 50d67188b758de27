"""Moments as the report writes them: in the bench's zone."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd


def format_moment(moment: pd.Timestamp, zone: ZoneInfo) -> str:
    """With its offset, in the hour that the autumn clock change repeats."""
    local = moment.floor("s").to_pydatetime().astimezone(zone)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.isoformat(" ") if is_repeated else f"{local:%Y-%m-%d %H:%M:%S}"


def utc_offsets(start: pd.Timestamp, end: pd.Timestamp, zone: ZoneInfo) -> list[list[float]]:
    """Each offset and when it begins, both in seconds; the browser's own zone plays no part."""
    # Clocks change on a quarter of an hour.
    moments = pd.date_range(start.floor("15min"), end.ceil("15min"), freq="15min")
    wall = moments.tz_convert(zone).tz_localize(None)
    offsets_s = (wall - moments.tz_localize(None)).total_seconds().to_numpy(float)
    return [
        [(moments[place] - start).total_seconds(), offsets_s[place]]
        for place in np.flatnonzero(np.diff(offsets_s, prepend=np.inf)).tolist()
    ]
