"""The standard's types, functions and function blocks, as IEC 61131-3 defines them."""

import math
from ctypes import c_float

INTEGERS = {
    "INT": (-(2**15), 2**15 - 1),
    "UINT": (0, 2**16 - 1),
    "DINT": (-(2**31), 2**31 - 1),
    "UDINT": (0, 2**32 - 1),
}
RANGES = INTEGERS | {"TIME": (0, 2**31 - 1)}  # in ms
ZEROS = {"BOOL": False, "REAL": 0.0} | dict.fromkeys(RANGES, 0)
MATHS = {
    "SQRT": math.sqrt,
    "EXP": math.exp,
    "LN": math.log,
    "LOG": math.log10,
    "EXPT": math.pow,
    **{name.upper(): getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
}


def real(value):
    return c_float(value).value


def fitted(value, low, high):
    """Some PLCs wrap and some fault, so a sound program does neither."""
    if not low <= value <= high:
        raise OverflowError(f"{value} is outside {low} to {high}")
    return value


def ton(v, now):
    if v["IN"] and not v.get("was"):
        v["since"] = now
    v["was"] = v["IN"]
    v["ET"] = min(now - v["since"], v["PT"]) if v["IN"] else 0
    v["Q"] = v["IN"] and v["ET"] >= v["PT"]


def tof(v, now):
    if v.get("was") and not v["IN"]:
        v["since"] = now
    v["was"] = v["IN"]
    v["ET"] = 0 if v["IN"] or "since" not in v else min(now - v["since"], v["PT"])
    v["Q"] = v["IN"] or (v["Q"] and v["ET"] < v["PT"])


def tp(v, now):
    if v["IN"] and not v.get("was") and not v["Q"]:
        v["since"], v["Q"] = now, True
    v["was"] = v["IN"]
    if v["Q"]:
        v["ET"] = min(now - v["since"], v["PT"])
        v["Q"] = v["ET"] < v["PT"]
    if not (v["Q"] or v["IN"]):
        v["ET"] = 0


def sr(v, now):
    v["Q1"] = v["S1"] or (not v["R"] and v["Q1"])


def rs(v, now):
    v["Q1"] = not v["R1"] and (v["S"] or v["Q1"])


def r_trig(v, now):
    v["Q"], v["M"] = v["CLK"] and not v.get("M"), v["CLK"]


_TIMER = {"IN": "BOOL", "PT": "TIME"}, {"Q": "BOOL", "ET": "TIME"}
BLOCKS = {
    "TON": (ton, *_TIMER),
    "TOF": (tof, *_TIMER),
    "TP": (tp, *_TIMER),
    "SR": (sr, {"S1": "BOOL", "R": "BOOL"}, {"Q1": "BOOL"}),
    "RS": (rs, {"S": "BOOL", "R1": "BOOL"}, {"Q1": "BOOL"}),
    "R_TRIG": (r_trig, {"CLK": "BOOL"}, {"Q": "BOOL"}),
}
