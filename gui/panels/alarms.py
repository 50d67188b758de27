"""The alarm banner and the alarm list."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from thermorig.control.desk.status import TO_ACKNOWLEDGE, AlarmStatus
from thermorig.daq.bench.schema import PRIORITIES
from thermorig.daq.durations import format_duration
from thermorig.gui import theme
from thermorig.gui.commands import Commands
from thermorig.gui.formats import format_time
from thermorig.gui.inputs import Choice, button
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.panels.strip import Strip
from thermorig.gui.table import Row, Table
from thermorig.gui.watch import Sight

_SHELVINGS_S = (900, 3600, 8 * 3600, 86400, 7 * 86400)
_STATES = {
    "unacknowledged": "active, not acknowledged",
    "acknowledged": "active, acknowledged",
    "returned": "cleared, not acknowledged",
    "shelved": "shelved",
}


def _priority(alarm: AlarmStatus) -> str:
    return f"{theme.PRIORITY_MARKS[alarm.priority]} {alarm.priority.upper()}"


def _count(alarms: Sequence[AlarmStatus]) -> str:
    return f"{len(alarms) or 'no'} alarm{'' if len(alarms) == 1 else 's'}"


class AlarmBanner(QWidget):
    """It is always there, so that an alarm moves nothing under the operator's pointer."""

    list_wanted = Signal()

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._shown = ""
        self.acknowledge = button("Acknowledge", lambda: self._acknowledge(commands))
        self._list = button("All alarms", self.list_wanted.emit)
        self.strip = Strip(self.acknowledge, self._list, wraps=False)
        self.strip.setFixedHeight(self._list.sizeHint().height() + 10)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.strip)

    def show_sight(self, sight: Sight) -> None:
        alarms = sight.status.alarms
        standing = [alarm for alarm in alarms if alarm.state != "shelved"]
        active = [alarm for alarm in standing if alarm.is_active]
        shelved = f"  ·  {len(alarms) - len(standing)} shelved" if alarms != standing else ""
        top = standing[0] if standing and sight.is_live else None
        colour = None
        if sight.link == "stale":
            text = f"Alarms are not known without the link. When last heard: {_count(active)}."
        elif sight.link == "recorded":
            text = f"At the last scan: {_count(active)} active{shelved}"
        elif top is None:
            text = f"✓  No alarms{shelved}"
        else:
            more = f"  ·  and {len(standing) - 1} more" if standing[1:] else ""
            text = f"{_priority(top)}   {top.message}  ({_STATES[top.state]}){more}{shelved}"
            colour = theme.priority_colour(top.priority) if top.is_active else None
            worst = max(active, key=lambda alarm: PRIORITIES.index(alarm.priority), default=top)
            if worst.priority != top.priority:
                text += f"  ·  also {_priority(worst)}"
        self._shown = top.name if top and top.state in TO_ACKNOWLEDGE else ""
        self.strip.tell(text, colour)
        font = self.strip.label.font()
        font.setBold(bool(self._shown))
        self.strip.label.setFont(font)
        self.acknowledge.setVisible(bool(self._shown))
        self.acknowledge.setEnabled(sight.can_write)
        self._list.setVisible(bool(alarms))

    def _acknowledge(self, commands: Commands) -> None:
        if name := self._shown:  # an empty name would acknowledge them all
            commands.send(lambda rig: rig.acknowledge(name))


class AlarmList(QWidget):
    def __init__(self, run: OpenedRun, commands: Commands) -> None:
        super().__init__()
        self._zone, self._commands = run.zone, commands
        self._sight: Sight | None = None
        self.table = Table({"Priority": 11, "Since": 19, "Alarm": 0, "State": 28})
        self.table.selection_changed.connect(self._offer)
        self.acknowledge = button(
            "Acknowledge", lambda: commands.send(lambda rig: rig.acknowledge(self.table.selected))
        )
        self.acknowledge_all = button(
            "Acknowledge all", lambda: commands.send(lambda rig: rig.acknowledge())
        )
        self.shelve = Choice({str(s): f"For {format_duration(s)}" for s in _SHELVINGS_S})
        self.shelve.show_value("Shelve")
        self.shelve.setToolTip("Keep it off the banner for a time. It is still logged.")
        self.shelve.entered.connect(lambda text: self._shelve(float(text)))
        self.unshelve = button("Unshelve", lambda: self._shelve(0))
        row = QHBoxLayout()
        for each in (self.acknowledge, self.shelve, self.unshelve):
            row.addWidget(each)
        row.addStretch()
        row.addWidget(self.acknowledge_all)
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.table)

    def show_sight(self, sight: Sight) -> None:
        self._sight = sight
        empty = "No alarms." if sight.is_live else "No alarms when last seen."
        self.table.say_when_empty(f"{empty} The logbook has the earlier ones.")
        self.table.show_rows([self._row(alarm, sight) for alarm in sight.status.alarms])
        self._offer()

    def _row(self, alarm: AlarmStatus, sight: Sight) -> Row:
        state = _STATES[alarm.state]
        if alarm.shelved_until is not None:
            state += f" until {format_time(alarm.shelved_until, self._zone)[:-3]}"
        is_pressing = sight.is_live and alarm.is_pressing
        return Row(
            alarm.name,
            (_priority(alarm), format_time(alarm.raised_at, self._zone), alarm.message, state),
            (0, theme.priority_colour(alarm.priority)) if is_pressing else None,
            is_muted=not is_pressing,
        )

    def _offer(self) -> None:
        sight = self._sight
        states = {a.name: a.state for a in sight.status.alarms} if sight and sight.can_write else {}
        selected = states.get(self.table.selected)
        self.acknowledge.setEnabled(selected in TO_ACKNOWLEDGE)
        self.acknowledge_all.setEnabled(any(state in TO_ACKNOWLEDGE for state in states.values()))
        self.shelve.setEnabled(selected is not None)
        self.unshelve.setEnabled(selected == "shelved")

    def _shelve(self, duration_s: float) -> None:
        if name := self.table.selected:
            self._commands.send(lambda rig: rig.shelve(name, duration_s))
