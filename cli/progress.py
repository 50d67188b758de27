"""What the terminal shows during a run. It draws on its own thread, so it can't slow a scan."""

import math
import time
from collections import deque
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from threading import Event as Flag
from threading import Thread

from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from thermorig.control.campaign.plan import total_duration_s
from thermorig.daq.durations import format_duration
from thermorig.daq.events import TRANSITIONS, Event
from thermorig.daq.quality import LABELS
from thermorig.lab.session import Session

_ROUTINE = (*TRANSITIONS, "run")
_REDRAW_S = 0.25
_LOG_LINE_S = 600.0


class Progress:
    def __init__(self, session: Session) -> None:
        self._session, self._limit_s = session, session.duration_s
        self._console = Console(stderr=True, highlight=False)
        self._news: deque[Event] = deque(maxlen=200)
        self._done = Flag()
        self._thread = Thread(target=self._draw, name="thermorig progress", daemon=True)
        self._places = {variable.name: place for place, variable in enumerate(session.bench.logged)}

    def __enter__(self) -> None:
        self._session.experiment.listeners.append(self._hear)
        for event in self._session.opening_events:
            self._hear(event)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join(timeout=2.0)

    def _hear(self, event: Event) -> None:
        if event.kind not in _ROUTINE:
            self._news.append(event)

    def _draw(self) -> None:
        session, console = self._session, self._console
        how = "SIMULATED" if session.simulation else "real hardware"
        title = session.bench.title or session.bench.name
        live = Live(
            console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        with suppress(OSError), live:  # a terminal that has gone away stops only the drawing
            self._print(f"{title} ({how}), into {session.folder}. Ctrl-C stops it.")
            if server := session.server:
                self._print(f"Serving OPC UA at {server.url}")
                if server.is_strict:
                    self._print(
                        f"Clients need encryption, and the password in {server.password_file}"
                    )
            next_line_s, tenths = time.monotonic() + _LOG_LINE_S, 0
            while True:
                is_last = self._done.wait(_REDRAW_S)
                while self._news:
                    event = self._news.popleft()
                    self._print(f"{self._local(event.at_s)}  {event.message}")
                    if event.kind == "prompt" and session.runner and session.runner.prompt:
                        self._print("Press Enter to go on, or type no to abort.")
                if console.is_terminal:
                    live.update(self._panel(), refresh=True)
                elif time.monotonic() > next_line_s or int(10 * self._share()) > tenths:
                    next_line_s, tenths = time.monotonic() + _LOG_LINE_S, int(10 * self._share())
                    self._print("  ".join([self._position(), *map(str, self._key_values())]))
                if is_last:
                    return

    def _print(self, line: str) -> None:
        self._console.print(Text(line), soft_wrap=True)

    def _panel(self) -> RenderableType:
        row = Table.grid(padding=(0, 2))
        total = 1.0 if 0 < self._duration_s < math.inf else None
        row.add_row(ProgressBar(total, self._share(), width=24), Text(self._position()))
        return Group(row, Columns(self._key_values(), padding=(0, 3)))

    @cached_property
    def _duration_s(self) -> float:
        """Infinite while a campaign's length is not known."""
        runner = self._session.runner
        if runner is None:
            return self._limit_s
        shortest_s, longest_s = total_duration_s(runner.campaign.steps)
        return min(self._limit_s, longest_s if longest_s == shortest_s else math.inf)

    def _at_s(self) -> float:
        scan = self._session.experiment.last_scan
        return scan.at_s if scan else 0.0

    def _share(self) -> float:
        return min(self._at_s() / self._duration_s, 1.0) if self._duration_s else 1.0

    def _local(self, at_s: float) -> str:
        moment = self._session.writer.start + timedelta(seconds=at_s)
        return f"{moment.astimezone(self._session.bench.zone):%d %b %H:%M:%S}"

    def _position(self) -> str:
        whole = f" of {format_duration(self._duration_s)}" if self._duration_s < math.inf else ""
        step = self._session.experiment.step
        return (
            f"{self._local(self._at_s())}  {format_duration(self._at_s())}{whole}  {step}".strip()
        )

    def _key_values(self) -> list[Text]:
        scan, bench = self._session.experiment.last_scan, self._session.bench
        texts = []
        for name in bench.key_channels if scan else ():
            assert scan is not None
            variable, place = bench.variables[name], self._places[name]
            value = float(scan.values[place])
            if scan.quality[place]:
                shown = (LABELS[scan.quality[place]].upper(), "bold red")
            else:
                shown = (
                    variable.format(
                        round(value, 1) + 0.0 if abs(value) >= 1 else float(f"{value:.2g}")
                    ),
                    "bold",
                )
            texts.append(Text.assemble(f"{name} ", shown))
        return texts
