from types import SimpleNamespace

import pandas as pd

from thermorig.daq.report.balance import balance_tables, repeats
from thermorig.daq.results.periods import Period
from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import format_estimate

RESULTS = {"heat": SimpleNamespace(unit="MJ", table=SimpleNamespace(description="Heat"))}


def period(kind, first_day, days=1):
    start = pd.Timestamp("2026-02-15", tz="UTC") + pd.Timedelta(days=first_day)
    return Period(kind, f"{kind} {first_day}", start, start + pd.Timedelta(days=days))


def test_a_row_shares_its_decimals_across_tables_and_no_uncertainty_becomes_zero():
    figures = [(3.99, 0.38)] * 6 + [(-0.1234, 0.021), (-2e-5, 3e-7), (float("nan"),) * 2]
    balance = {
        period("day", day): {"heat": Estimate(value, "MJ", 1, u / 2, u, 2 * u)}
        for day, (value, u) in enumerate(figures)
    }
    (_, second), left_out = balance_tables(balance, RESULTS, "day")
    cells = [(" ".join(cell.figure.split()), cell.worst_case) for cell in second.rows[0].cells]
    assert cells == [("−0.12 ± 0.02", "± 0.04"), ("0.00 ± 0.01", "± 0.01"), ("no data", "")]
    assert left_out == 0


def test_days_that_are_the_steps_are_not_tabled_twice():
    days = [period("run", 0, 2), period("day", 0), period("day", 1)]
    steps = [period("step", 0), period("step", 1)]
    assert repeats({each: {} for each in days + steps}) == {"day": "step"}
    assert repeats({each: {} for each in days + steps[:1]}) == {}
    only_by_step = {each: {"heat": Estimate(1, "MJ", 1)} for each in steps}
    assert repeats({each: {} for each in days} | only_by_step) == {}


def test_a_figure_from_before_a_change_of_unit_names_its_own():
    row = [Estimate(2.5, "kWh", 1), Estimate(9, "MJ", 1), Estimate(float("nan"), "kWh", 0)]
    balance = {period("day", day): {"heat": estimate} for day, estimate in enumerate(row)}
    (table,), _ = balance_tables(balance, RESULTS, "day")
    assert [cell.figure for cell in table.rows[0].cells] == ["2.50 kWh", "9.00", "no data"]
    assert [format_estimate(each, row) for each in row] == ["2.50 kWh", "9.00 MJ", "no data"]
