"""Every channel's value, raw value, quality and age."""

import math

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from thermorig.daq.bench.model import Variable
from thermorig.gui import theme
from thermorig.gui.formats import NOTHING, QUALITY_WORDS, format_age, format_value
from thermorig.gui.labels import Label
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.table import Row, Table
from thermorig.gui.watch import Sight

_COLUMNS = {"Channel": 24, "Value": 14, "Raw": 14, "Quality": 15, "Age": 12, "Description": 0}


class ChannelTable(QWidget):
    def __init__(self, run: OpenedRun) -> None:
        super().__init__()
        self._channels = run.channels
        self._sight: Sight | None = None
        self.search = QLineEdit(placeholderText="Search channels", clearButtonEnabled=True)
        self.search.setMaximumWidth(280)
        self.search.textChanged.connect(self._fill)
        self.only_bad = QCheckBox("Only those without a reading")
        self.only_bad.toggled.connect(self._fill)
        self.table = Table(_COLUMNS, figures=("Value", "Raw", "Age"), empty="No channel matches.")
        row = QHBoxLayout()
        row.setSpacing(12)
        row.addWidget(self.search)
        row.addWidget(self.only_bad)
        row.addStretch()
        row.addWidget(Label("Double-click a channel to plot it", muted=True))
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.table)

    def show_sight(self, sight: Sight) -> None:
        self._sight = sight
        self._fill()

    def _fill(self) -> None:
        if (sight := self._sight) is None:
            return
        words = self.search.text().casefold().split()
        rows = []
        for name, variable in self._channels.items():
            reading = sight.status.newest(name)
            is_hidden = self.only_bad.isChecked() and reading and reading.quality == "good"
            text = f"{name} {variable.unit} {variable.description}".casefold()
            if not is_hidden and all(word in text for word in words):
                rows.append(_row(variable, sight))
        self.table.show_rows(rows)


def _row(variable: Variable, sight: Sight) -> Row:
    name, reading = variable.name, sight.status.newest(variable.name)
    if reading is None:
        return Row(name, (name, NOTHING, "", "no scan yet", "", variable.description), None, True)
    is_good = reading.quality == "good"
    quality = QUALITY_WORDS.get(reading.quality, reading.quality)
    mark = None
    if sight.link == "stale":
        quality = "stale"
    elif not is_good:
        quality = f"{theme.PRIORITY_MARKS['medium']} {quality}"
        mark = (list(_COLUMNS).index("Quality"), theme.priority_colour("medium"))
    silent_s = sight.silent_s * (sight.status.speed or 1) if sight.silent_s else 0
    age_s = sight.status.now - reading.good_at + (silent_s if math.isfinite(silent_s) else 0)
    cells = (
        name,
        format_value(variable, reading.value) if is_good else NOTHING,
        "" if math.isnan(reading.raw) else f"{reading.raw:.6g}",
        quality,
        NOTHING if is_good and sight.link == "recorded" else format_age(age_s),
        variable.description,
    )
    return Row(name, cells, mark, is_muted=not sight.is_live)
