"""The trends of one run, live or finished."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from thermorig.daq.report.local_time import format_moment
from thermorig.gui.jobs import Jobs
from thermorig.gui.labels import Label
from thermorig.gui.trends import exports
from thermorig.gui.trends.channel_tree import ChannelTree
from thermorig.gui.trends.feed import Feed, Wish
from thermorig.gui.trends.legend import Legend
from thermorig.gui.trends.period import SPANS_S, Period
from thermorig.gui.trends.selection import Selection, select
from thermorig.gui.trends.snapshot import Snapshot
from thermorig.gui.trends.stack import Stack
from thermorig.gui.trends.toolbar import Toolbar

_SETTLING_MS = 80
"""Detail is read once a pan or zoom pauses, so that reading does not slow the drawing."""
_NOTICE_MS = 15_000


class TrendsView(QWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.snapshot: Snapshot | None = None
        self.selection = Selection()
        self.period = Period(inf)
        self._feed: Feed | None = None
        self._shown: list[str] | None = None
        self._offered: list[str] = []
        self._live_span = "24 h"
        self._is_live = self._wants_news = self._has_wish = False
        self._reader, self._exporter = Jobs(self), Jobs(self)
        self._settling = QTimer(self, singleShot=True, interval=_SETTLING_MS)
        self._notice_time = QTimer(self, singleShot=True, interval=_NOTICE_MS)
        self.toolbar, self.stack = Toolbar(), Stack()
        self.legend, self.channels = Legend(), ChannelTree()
        self.problem, self.notice = Label(bold=True, wraps=True), Label(wraps=True)
        self.side, self._splitter = QTabWidget(), QSplitter()
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self.side.addTab(self.legend, "Legend")
        self.side.addTab(self.channels, "Channels")
        self._splitter.addWidget(self.stack)
        self._splitter.addWidget(self.side)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.setStretchFactor(0, 1)
        self._splitter.setSizes([700, 240])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 4)
        layout.addWidget(self.toolbar)
        layout.addWidget(self.problem)
        layout.addWidget(self._splitter, 1)
        layout.addWidget(self.notice)
        self.problem.hide()
        self.notice.hide()

    def _connect(self) -> None:
        self._settling.timeout.connect(self._ask)
        self._notice_time.timeout.connect(self.notice.hide)
        self.toolbar.follow.clicked.connect(self._follow)
        self.toolbar.span.textActivated.connect(self._choose_span)
        self.toolbar.export_asked.connect(self.export)
        self.stack.period_asked.connect(self.browse)
        self.stack.cursor_moved.connect(self._move_cursor)
        self.stack.resized.connect(self._draw)
        self.legend.stress_changed.connect(self._draw)
        self.channels.ticked.connect(self._tick)

    @property
    def is_settled(self) -> bool:
        """Nothing is being read or written, or waits to be."""
        return not (self._reader.is_busy or self._exporter.is_busy or self._settling.isActive())

    def open_run(self, folder: Path, shown: Sequence[str], *, is_live: bool) -> None:
        """If the run has none of `shown`, the first few channels of each unit are shown."""
        self.shutdown()
        self._feed, self.snapshot, self.selection = Feed(folder), None, Selection()
        self._offered, self._shown, self._is_live = list(shown), list(shown) or None, is_live
        self.period = Period(SPANS_S[self._live_span] if is_live else inf)
        self.toolbar.follow.setVisible(is_live)
        self.toolbar.export.setEnabled(False)
        self.toolbar.show_period(self.period, "")
        self.stack.arrange(self.selection)
        self.stack.placeholder.setText("Reading the run…")
        self.legend.show_selection(self.selection)
        self.legend.show_readout("", None)
        self.channels.list_channels({})
        self._settling.start(0)  # after `restore_state`, which may choose other channels

    def refresh(self) -> None:
        """Fetch whatever the run has gained, however long ago it was last asked."""
        self._wants_news = True
        self._ask()

    def show_channel(self, name: str) -> None:
        self._tick([name], True)
        self.side.setCurrentWidget(self.legend)
        if row := self.legend.rows.get(name):
            self.legend.tree.scrollToItem(row)

    def browse(self, start_s: float, end_s: float) -> None:
        """Show this period, in seconds since the run's start."""
        self.period.browse(start_s, end_s)
        self._move()

    def export(self, file: Path | str, decimal_comma: bool = False) -> None:
        """What is in view: as a picture if the name ends in .png, else as a table."""
        path, snapshot = Path(file), self.snapshot
        if self._feed is None or snapshot is None:
            return
        if path.suffix.lower() == ".png":
            simulated = " (simulated)" if snapshot.info["simulated"] else ""
            title = f"{snapshot.info['title']}{simulated}\n{self._period_in_words(snapshot)}"
            image = exports.draw_picture(self.stack, self.selection, title)
            job = partial(exports.save_picture, image, path)
        else:
            start, end = (snapshot.moment(at_s).isoformat() for at_s in self.period.limits)
            names = list(self.selection.variables)
            job = partial(
                exports.save_table, self._feed.folder, path, names, start, end, decimal_comma
            )
        self._notice_time.stop()
        self.notice.tell(f"Saving {path}…")
        self._exporter.start(
            job, self._tell_saved, lambda why: self.notice.tell(f"⚠ Not saved. {why}")
        )

    def save_state(self) -> dict[str, Any]:
        sizes = self._splitter.sizes()
        return {"shown": self._shown, "live_span": self._live_span, "sizes": sizes}

    def restore_state(self, state: Mapping[str, Any]) -> None:
        """What it can't use is passed over."""
        shown, span, sizes = (state.get(key) for key in ("shown", "live_span", "sizes"))
        if isinstance(span, str) and span in SPANS_S:
            self._live_span = span
            if self._is_live:
                self.period.choose_span(SPANS_S[span])
        if isinstance(sizes, list) and [type(n) is int and 0 < n < 10**5 for n in sizes] == [1, 1]:
            self._splitter.setSizes(sizes)
        if isinstance(shown, list) and (names := [n for n in shown if isinstance(n, str)]):
            self._shown = names
        if self.snapshot:
            self._keep_known(self.snapshot)
            self._select()
            self._ask()

    def shutdown(self) -> None:
        """Does not wait. An export under way is finished before the process ends."""
        self._settling.stop()
        self._reader.forget()
        if self._feed:
            self._feed.cancelled.set()
        self._feed = None

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()
        super().showEvent(event)

    def _ask(self) -> None:
        """Wishes made while the reader is busy become one."""
        self._has_wish = True
        if self._reader.is_busy or self._feed is None:
            return
        wish = Wish(
            None if self._shown is None else tuple(self._shown),
            self.period.limits if self.snapshot and not self._settling.isActive() else None,
            self.stack.cursor_s,
            self._wants_news,
        )
        self._has_wish = self._wants_news = False
        self._reader.start(partial(self._feed.fetch, wish), self._show, self._fail)

    def _fail(self, why: str) -> None:
        self.problem.tell(f"⚠ The trends can't be read. {why}")
        if self.snapshot is None:
            self.stack.placeholder.clear()
        if self._has_wish:
            self._ask()

    def _show(self, snapshot: Snapshot) -> None:
        before, self.snapshot = self.snapshot, snapshot
        self.period.last_s = max(snapshot.last_s, 0.0)
        damaged = ", ".join(snapshot.damaged[:3]) + ", …" * (len(snapshot.damaged) > 3)
        self.problem.tell(damaged and f"⚠ Damaged, and left out of the trends: {damaged}")
        if before is None or before.info["channels"] != snapshot.info["channels"]:
            self.channels.list_channels(snapshot.info["channels"])
            self.toolbar.export.setEnabled(True)
            self._keep_known(snapshot)
            self._select()
            self._has_wish = True
        elif not snapshot.draws_like(before):
            self._draw()
            if snapshot.last_s - before.last_s > self.period.span_s / 4:
                self._has_wish = True  # the period has jumped, perhaps beyond the detail
        self._show_readout(snapshot)
        if self._has_wish:
            self._ask()

    def _keep_known(self, snapshot: Snapshot) -> None:
        choices = (self._shown or (), self._offered, snapshot.key_channels)
        known = ([n for n in names if n in snapshot.info["channels"]] for names in choices)
        self._shown = list(dict.fromkeys(next(filter(None, known), [])))

    def _tick(self, names: list[str], is_shown: bool) -> None:
        shown = self._shown or []
        self._shown = list(dict.fromkeys(shown + names))
        if not is_shown:
            self._shown = [name for name in shown if name not in names]
        self._select()
        self._ask()

    def _select(self) -> None:
        if self.snapshot is None:
            return
        channels = self.snapshot.info["channels"]
        self._shown = [name for name in self._shown or () if name in channels]
        self.selection = select(channels, self._shown, self.selection)
        self.channels.tick_only(self._shown)
        self.legend.show_selection(self.selection)
        self.stack.arrange(self.selection)
        self.stack.placeholder.setText("" if self._shown else "Tick what to plot under Channels.")
        self._draw()
        self._show_readout(self.snapshot)

    def _follow(self, is_following: bool) -> None:
        if is_following:
            self.period.follow()
        else:
            self.period.browse(*self.period.limits)
        self._move()

    def _choose_span(self, span: str) -> None:
        self.period.choose_span(SPANS_S[span])
        if self._is_live:
            self._live_span = span
        self._move()

    def _move(self) -> None:
        self._draw()
        self._settling.start(_SETTLING_MS)

    def _move_cursor(self) -> None:
        if not self._settling.isActive():
            self._ask()

    def _draw(self) -> None:
        if self.snapshot and self.isVisible():
            self.stack.draw(self.snapshot, self.selection, self.period.limits, self.legend.stressed)
            self.toolbar.show_period(self.period, self._period_in_words(self.snapshot))

    def _show_readout(self, snapshot: Snapshot) -> None:
        heading = "No scan yet"
        if readout := snapshot.readout:
            what = "Last scan" if readout.at_s == snapshot.last_s else "Scan of"
            when = _in_words(snapshot, readout.at_s)
            heading = f"{'No scan at' if readout.readings is None else what} {when}"
        self.legend.show_readout(heading, readout)

    def _period_in_words(self, snapshot: Snapshot) -> str:
        start, end = (_in_words(snapshot, at_s) for at_s in self.period.limits)
        return f"{start} to {end.removeprefix(start[:11])} ({snapshot.info['timezone']})"

    def _tell_saved(self, words: str) -> None:
        self.notice.tell(words)
        self._notice_time.start()


def _in_words(snapshot: Snapshot, at_s: float) -> str:
    return format_moment(snapshot.moment(at_s), ZoneInfo(snapshot.info["timezone"]))
