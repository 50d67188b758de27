"""The main window: its menus, its pages, and what it remembers. It loads nothing heavy itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSize
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget

from thermorig.gui.dialogs import ask_text
from thermorig.gui.jobs import in_background
from thermorig.gui.labels import Label, Line
from thermorig.gui.layout import recall, write_layout
from thermorig.gui.start_screen import StartScreen, WaitingScreen
from thermorig.gui.theme import THEMES, Theme
from thermorig.gui.watch import Sight, Watch

if TYPE_CHECKING:
    from thermorig.gui.opened_run import OpenedRun
    from thermorig.gui.run_view import RunView

_SIZE = QSize(1366, 768)
_MOST_RECENT = 15


class MainWindow(QMainWindow):
    def __init__(self, layout: dict[str, Any], target: str | None = None) -> None:
        """`target` is an address or a run folder; without one, the start screen is shown."""
        super().__init__()
        self._layout = dict(layout)
        self._changes: dict[str, Any] = {}
        self._recent = [
            each for each in recall(layout, "recent", list[Any]()) if isinstance(each, str)
        ]
        self._target = ""
        self.left_running = ""
        """The target, if it was live as the window closed."""
        self.watch: Watch | None = None
        self.view: RunView | None = None
        self.theme = Theme(self, recall(layout, "theme", ""))
        runs_folder = recall(layout, "runs_folder", str(Path("runs").absolute()))
        self.start = StartScreen(recall(layout, "bench", ""), runs_folder, self._recent)
        self.start.chosen.connect(self.open)
        self.start.form.started.connect(self._remember_form)
        self.waiting = WaitingScreen(self.show_start, self._sign_in)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start)
        self._pages.addWidget(self.waiting)
        self.setCentralWidget(self._pages)
        self.footer, self.reassurance = Line(muted=True), Label(muted=True)
        self.statusBar().addWidget(self.footer, 1)
        self.statusBar().addPermanentWidget(self.reassurance)
        self.statusBar().setContentsMargins(10, 0, 10, 0)
        self.statusBar().setSizeGripEnabled(False)
        self._make_menus()
        geometry = QByteArray.fromBase64(recall(layout, "geometry", "").encode("ascii", "ignore"))
        if not self.restoreGeometry(geometry):
            self.resize(_SIZE.boundedTo(self.screen().availableSize()))
        if target:
            self.open(target)
        else:
            self.show_start()

    @property
    def sight(self) -> Sight | None:
        return self.view.sight if self.view else None

    def show_start(self) -> None:
        self._let_go()
        self._pages.setCurrentWidget(self.start)

    def open(self, target: str) -> None:
        self._let_go()
        self._target = target
        self._wait("")
        self._pages.setCurrentWidget(self.waiting)
        self.watch = Watch(self, target)
        self.watch.opened.connect(self._show_run)
        self.watch.seen.connect(self._show_sight)
        self.watch.waiting.connect(self._wait)
        self.watch.failed.connect(self._fail)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._changes["geometry"] = bytes(self.saveGeometry().toBase64().data()).decode()
        if self.sight and self.sight.is_live:
            self.left_running = self._target
        self._let_go()
        in_background(partial(write_layout, dict(self._changes)))
        super().closeEvent(event)

    def _make_menus(self) -> None:
        def add(menu: QMenu, text: str, act: Callable[[], object], keys: str = "") -> QAction:
            action = menu.addAction(text)
            action.setShortcut(QKeySequence(keys))
            action.triggered.connect(lambda: act())
            return action

        def on_view(act: Callable[[RunView], object]) -> Callable[[], object]:
            return lambda: self.view and act(self.view)

        run = self.menuBar().addMenu("&Run")
        add(run, "Start screen", self.show_start, "Ctrl+O")
        run.addSeparator()
        self.note = add(run, "Write a note", on_view(lambda view: view.start_note()), "Ctrl+N")
        self.report = add(run, "Report", on_view(lambda view: view.write_report()), "Ctrl+R")
        self.sign_in = add(run, "Enter the password…", self._sign_in)
        run.addSeparator()
        self.stop = add(run, "Stop the run…", on_view(lambda view: view.stop_run()))
        add(run, "Close this window", self.close, "Ctrl+Q")
        looks, group = self.menuBar().addMenu("&View"), QActionGroup(self)
        for choice, words in zip(THEMES, ("As the system", "Light", "Dark"), strict=True):
            action = group.addAction(add(looks, words, partial(self._choose_theme, choice)))
            action.setCheckable(True)
            action.setChecked(choice == self.theme.choice)
        looks.addSeparator()
        self.controls = add(looks, "Controls", self._show_controls, "F9")
        self.controls.setCheckable(True)
        self.controls.setChecked(recall(self._layout, "controls", True))
        simulation = self.menuBar().addMenu("&Simulation")
        self.inject = add(simulation, "Inject a fault…", on_view(lambda view: view.inject_fault()))
        self._clear = add(
            simulation,
            "Clear all faults",
            on_view(lambda view: view.commands.send(lambda rig: rig.clear_faults())),
        )
        self._simulation = simulation.menuAction()

    def _offer(self) -> None:
        sight = self.sight
        can_write = bool(sight and sight.can_write)
        is_going = bool(sight and sight.link != "recorded")
        for action in (self.note, self.stop, self.inject, self._clear):
            action.setEnabled(can_write)
        self.report.setEnabled(sight is not None)
        self.sign_in.setVisible(is_going and not can_write)
        self._simulation.setVisible(bool(sight and is_going and sight.status.speed is not None))
        self.reassurance.setText("Closing this window does not stop the run" if is_going else "")

    def _choose_theme(self, choice: str) -> None:
        self.theme.choose(choice)
        self._changes["theme"] = choice

    def _show_controls(self) -> None:
        self._changes["controls"] = is_wanted = self.controls.isChecked()
        if self.view and self.view.controls:
            self.view.controls.offer(is_wanted=is_wanted)

    def _remember_form(self) -> None:
        form = self.start.form
        self._changes |= {"bench": form.bench.currentData(), "runs_folder": form.folder.text()}

    def _sign_in(self) -> None:
        if watch := self.watch:
            question = "The operator's password"
            detail = "It is the one that the run was started with. It is not stored."
            ask_text(self, question, detail, "Sign in", watch.sign_in, is_secret=True)

    def _wait(self, problem: str) -> None:
        connection = self.watch.connection if self.watch else None
        needs_password = bool(connection and connection.needs_password)
        self.waiting.tell(f"Opening {self._target}", problem, needs_password=needs_password)

    def _fail(self, problem: str) -> None:
        self._let_go()
        self.waiting.tell(f"Can't open {self._target}", problem)
        self._pages.setCurrentWidget(self.waiting)

    def _show_run(self, run: OpenedRun) -> None:
        from thermorig.gui.run_view import RunView  # the Watch has loaded it by now

        assert self.watch is not None
        self._drop_view()
        self.view = RunView(run, self.watch, recall(self._layout, _key(run), dict[str, Any]()))
        self.view.told.connect(self.footer.setText)
        self._show_controls()
        self._pages.setCurrentIndex(self._pages.addWidget(self.view))
        self.setWindowTitle(
            f"{'SIMULATED: ' * run.info['simulated']}{run.info['title']} – thermorig"
        )
        if run.is_copy:
            self.footer.setText(self._target)
            return
        folder = str(run.folder)
        self.footer.setText(f"{folder}  ·  {self._target}" if "://" in self._target else folder)
        self._recent[:] = list(dict.fromkeys([folder, *self._recent]))[:_MOST_RECENT]
        self._changes["recent"] = list(self._recent)

    def _show_sight(self, sight: Sight) -> None:
        if self.view:
            self.view.show_sight(sight)
            self._offer()

    def _drop_view(self) -> None:
        if view := self.view:
            self._layout[_key(view.run)] = self._changes[_key(view.run)] = view.save_layout()
            view.shutdown()
            self._pages.removeWidget(view)
            view.deleteLater()
        self.view = None

    def _let_go(self) -> None:
        self._drop_view()
        if self.watch:
            self.watch.close()
            self.watch.deleteLater()
        self.watch = None
        self.setWindowTitle("thermorig")
        self.footer.setText("")
        self._offer()


def _key(run: OpenedRun) -> str:
    """Each bench has a layout of its own."""
    return f"bench {run.info.get('bench', '')}"
