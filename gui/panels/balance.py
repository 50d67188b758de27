"""The balance of the day so far."""

import time

from PySide6.QtWidgets import QVBoxLayout, QWidget

from thermorig.daq.results.evaluation import evaluate
from thermorig.daq.results.periods import local_days
from thermorig.daq.results.wording import format_coverage, format_estimate
from thermorig.daq.runs.reader import open_run
from thermorig.gui import theme
from thermorig.gui.jobs import Jobs
from thermorig.gui.labels import Label
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.table import Row, Table
from thermorig.gui.watch import Sight

_COLUMNS = {"Result": 22, "Value": 20, "Unit": 10, "Coverage": 12, "Description": 0}
_FOOTNOTE = (
    "± is the 95 % interval from the sensors' accuracies. Coverage is the share of the time that "
    "had readings: gaps are left out, not filled. The report has every day and every step."
)
_SHORTEST_REST_S = 3.0


class BalancePanel(QWidget):
    def __init__(self, run: OpenedRun) -> None:
        super().__init__()
        self._run, self._jobs = run, Jobs(self)
        self._worked_for: object = None
        self._began = self._rest_until = 0.0
        self._period = ""
        self.title = Label(bold=True)
        self.table = Table(_COLUMNS, figures=("Value", "Coverage"), empty="Working it out…")
        column = QVBoxLayout(self)
        column.addWidget(self.title)
        column.addWidget(self.table)
        column.addWidget(Label(_FOOTNOTE, muted=True, wraps=True))

    def show_sight(self, sight: Sight) -> None:
        day = {"live": "Today so far", "stale": "Stale", "recorded": "The last day"}[sight.link]
        self.title.setText(f"{day}{self._period}")
        wanted = (sight.status.scan_time, sight.link)
        if self._jobs.is_busy or wanted == self._worked_for or time.monotonic() < self._rest_until:
            return
        self._worked_for, self._began = wanted, time.monotonic()
        self._jobs.start(lambda: _last_day(self._run), self._show, self._fail)

    def _show(self, worked: tuple[str, list[Row]]) -> None:
        self._period, rows = worked
        self.table.say_when_empty("The run is too short to have results yet.")
        self.table.show_rows(rows)
        # A cumulative result reads the whole run, so a long one is worked out less often.
        now = time.monotonic()
        self._rest_until = now + max(_SHORTEST_REST_S, 4 * (now - self._began))

    def _fail(self, problem: str) -> None:
        self._show(("", []))
        self.table.say_when_empty(problem)


def _last_day(opened: OpenedRun) -> tuple[str, list[Row]]:
    run = open_run(opened.folder)
    days = local_days(*run.span, opened.zone) if run.span else []
    if not days or opened.bench is None:
        return "", []
    day, rows = days[-1], []
    for name, estimate in evaluate(run, opened.bench, opened.results, [day])[day].items():
        has_gap = estimate.coverage < 1
        coverage = f"{theme.PRIORITY_MARKS['low']} " * has_gap + format_coverage(estimate.coverage)
        description = opened.results[name].table.description
        cells = (name, format_estimate(estimate), estimate.unit, coverage, description)
        mark = (list(_COLUMNS).index("Coverage"), theme.priority_colour("low"))
        rows.append(Row(name, cells, mark if has_gap else None))
    start, end = (moment.astimezone(opened.zone) for moment in (day.start, day.end))
    until = f"{end:%H:%M}" if end.date() == start.date() else "24:00"
    return f": {day.name}, {start:%H:%M} to {until}", rows
