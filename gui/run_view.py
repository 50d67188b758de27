"""One run in the window: its header, banners, views and controls."""

import os
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from thermorig.daq.private_folder import private_folder
from thermorig.daq.runs.reader import open_run
from thermorig.gui import theme
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import confirm
from thermorig.gui.inputs import button
from thermorig.gui.jobs import Jobs
from thermorig.gui.layout import recall
from thermorig.gui.mimic.view import MimicView
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.panels.alarms import AlarmBanner, AlarmList
from thermorig.gui.panels.balance import BalancePanel
from thermorig.gui.panels.channels import ChannelTable
from thermorig.gui.panels.controls import Controls
from thermorig.gui.panels.faults import FaultDialog
from thermorig.gui.panels.header import Header
from thermorig.gui.panels.logbook import Logbook
from thermorig.gui.panels.notices import Notices
from thermorig.gui.panels.strip import Strip
from thermorig.gui.trends.view import TrendsView
from thermorig.gui.watch import Sight, Watch

_CONTROLS_WIDTH = 330
_CATCH_UP_MS = 200


class RunView(QWidget):
    told = Signal(str)
    """Good news, for the status bar."""

    def __init__(self, run: OpenedRun, watch: Watch, layout: dict[str, Any]) -> None:
        super().__init__()
        self.run, self._layout = run, layout
        self.sight: Sight | None = None
        self.commands = commands = Commands(self, watch)
        self._jobs = Jobs(self)
        self.header, self.notices = Header(run, commands), Notices(run, commands)
        self.banner = AlarmBanner(commands)
        self.trouble: Strip = Strip(button("Dismiss", lambda: self.trouble.hide()))
        self.mimic, self.trends = MimicView(self), TrendsView()
        self.channels, self.alarms = ChannelTable(run), AlarmList(run, commands)
        self.logbook, self.balance = Logbook(run, commands), BalancePanel(run)
        self.controls = Controls(run, run.bench, commands) if run.bench else None
        self.tabs, self._splitter = QTabWidget(documentMode=True), QSplitter()
        self._arrange()
        if run.bench:
            self.mimic.open_bench(run.bench)
        if run.problem:
            self._show_trouble(
                f"Its bench file can't be read, so some views are missing. {run.problem}"
            )
        commands.refused.connect(self._show_trouble)
        self.header.report_wanted.connect(self.write_report)
        self.banner.list_wanted.connect(lambda: self.tabs.setCurrentWidget(self.alarms))
        self.mimic.channel_clicked.connect(self._plot)
        self.channels.table.chosen.connect(self._plot)
        self.tabs.currentChanged.connect(self._fill_tab)
        catch_up = QTimer(self, interval=_CATCH_UP_MS)
        catch_up.timeout.connect(self._catch_up)
        catch_up.start()

    def _arrange(self) -> None:
        views = {
            "Overview": self.mimic,
            "Trends": self.trends,
            "Channels": self.channels,
            "Alarms": self.alarms,
            "Logbook": self.logbook,
            "Balance": self.balance,
        }
        for title, view in views.items():
            self.tabs.addTab(view, title)
        self.tabs.setTabVisible(self.tabs.indexOf(self.mimic), self.run.bench is not None)
        self.tabs.setTabVisible(self.tabs.indexOf(self.balance), bool(self.run.results))
        last = views.get(recall(self._layout, "tab", ""))
        if last and self.tabs.isTabVisible(self.tabs.indexOf(last)):
            self.tabs.setCurrentWidget(last)
        self._splitter.addWidget(self.tabs)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.setStretchFactor(0, 1)
        if self.controls:
            self._splitter.addWidget(self.controls)
            width = recall(self._layout, "controls_width", _CONTROLS_WIDTH)
            self._splitter.setSizes([1, min(max(width, 1), 2000)])
        column = QVBoxLayout(self)
        column.setSpacing(1)
        column.setContentsMargins(0, 0, 0, 0)
        for part in (self.header, self.banner, self.notices):
            column.addWidget(part)
        column.addWidget(self._splitter, 1)
        column.addWidget(self.trouble)

    def show_sight(self, sight: Sight) -> None:
        before, self.sight = self.sight, sight
        if before is None:
            self._open_trends(sight)
        self.trends.refresh()
        for part in (self.header, self.banner, self.notices, self.controls):
            if part:
                part.show_sight(sight)
        count = len(sight.status.alarms)
        title = f"Alarms ({count})" if count else "Alarms"
        self.tabs.setTabText(self.tabs.indexOf(self.alarms), title)
        self._fill_tab()

    def save_layout(self) -> dict[str, Any]:
        layout = self._layout | {"tab": self.tabs.tabText(self.tabs.currentIndex()).split()[0]}
        if self.controls and self.controls.isVisible():
            layout["controls_width"] = self.controls.width()
        return layout | ({"trends": self.trends.save_state()} if self.sight else {})

    def shutdown(self) -> None:
        self.trends.shutdown()

    def start_note(self) -> None:
        self.tabs.setCurrentWidget(self.logbook)
        self.logbook.note.setFocus()

    def inject_fault(self) -> None:
        FaultDialog(self, self.commands).open()

    def stop_run(self) -> None:
        detail = (
            "Logging ends, and a campaign is aborted. Outputs that the PC drives go to their safe "
            "state; a PLC carries on with its own logic."
        )
        confirm(self, "Stop this run?", detail, "Stop the run", self._stop)

    def write_report(self) -> None:
        if not self._jobs.is_busy:
            self.header.report.setEnabled(False)
            self.told.emit("Writing the report…")
            run = self.run
            self._jobs.start(lambda: _write_report(run), self._open_report, self._report_failed)

    def _stop(self) -> None:
        self.commands.send(lambda rig: rig.stop())

    def _open_report(self, path: Path) -> None:
        self.header.report.setEnabled(True)
        self.told.emit(f"Report written: {path}")
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
            self._show_trouble(f"No browser could be started. The report is {path}")

    def _report_failed(self, problem: str) -> None:
        self.header.report.setEnabled(True)
        self.told.emit("")
        self._show_trouble(f"No report was written. {problem}")

    def _open_trends(self, sight: Sight) -> None:
        run = self.run
        shown = run.bench.key_channels if run.bench else list(run.channels)[:6]
        self.trends.open_run(run.folder, shown, is_live=sight.link != "recorded")
        if state := recall(self._layout, "trends", dict[str, Any]()):
            self.trends.restore_state(state)

    def _fill_tab(self) -> None:
        """Views that are out of sight cost nothing."""
        view = self.tabs.currentWidget()
        if self.sight and view is self.mimic:
            self.mimic.show_status(self.sight.status, is_stale=not self.sight.is_live)
        elif self.sight and isinstance(view, ChannelTable | AlarmList | Logbook | BalancePanel):
            view.show_sight(self.sight)

    def _catch_up(self) -> None:
        """These two read the folder at their own pace, so they may owe a reading."""
        if self.tabs.currentWidget() in (self.logbook, self.balance):
            self._fill_tab()

    def _plot(self, channel: str) -> None:
        self.trends.show_channel(channel)
        self.tabs.setCurrentWidget(self.trends)

    def _show_trouble(self, problem: str) -> None:
        self.trouble.tell(problem, theme.priority_colour("low"))


def _write_report(run: OpenedRun) -> Path:
    from thermorig.daq.report.page import write_report

    is_kept = os.access(run.folder, os.W_OK) and not run.is_copy
    elsewhere = None if is_kept else private_folder() / f"report-{run.started_at:.0f}.html"
    return write_report(open_run(run.folder), elsewhere).resolve()
