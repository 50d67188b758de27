"""The main window on 30 days of 100 noisy sensors at 10 s, with 20 curves. Drawn off screen."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from perf.measuring import row

if TYPE_CHECKING:
    from thermorig.gui.trends.view import TrendsView

CURVES = [f"t_{number}" for number in range(1, 21)]
_MONTH_S = 30 * 86400.0


def measure(scratch: Path) -> bool:
    from perf.report import write_month

    write_month(scratch / "run")
    return measure_run(scratch / "run", scratch)


def measure_run(run: Path, scratch: Path) -> bool:
    """In a new process, so that opening includes Python's start and every import."""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "THERMORIG_HOME": str(scratch)}
    launches = []
    for _ in range(3):
        command = [sys.executable, "-m", "perf.window", str(run), str(time.time())]
        launches.append(
            json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
        )
    row("from launch to 20 curves drawn: the first time", f"{launches[0]['open_s']:.2f} s")
    found = sorted(launches, key=lambda launch: launch["open_s"])[1]
    open_s, redraws = found["open_s"], sorted(found["redraws_ms"])
    kept, spikes = found["kept"], found["spikes"]
    met = [
        row("the median of three launches", f"{open_s:.2f} s", "under 3 s", open_s < 3),
        row(f"redraw: median of {len(redraws)} pans and zooms", _median(redraws)),
        row("redraw: the slowest", f"{redraws[-1]:.0f} ms", "under 50 ms", redraws[-1] < 50),
        row(
            "spikes beside gaps drawn, in all those views",
            str(kept),
            f"all {spikes}",
            kept == spikes,
        ),
    ]
    row("until finer detail is drawn: the slowest", f"{max(found['details_ms']):.0f} ms")
    row("looking for new scans, on the reading thread", _median(found["refreshes_ms"]))
    return all(met)


def _median(times_ms: list[float]) -> str:
    return f"{sorted(times_ms)[len(times_ms) // 2]:.0f} ms"


def _operate(run: Path, launched: float) -> dict[str, Any]:
    from thermorig.cli.main import collect_less_often

    collect_less_often()  # as `thermorig gui` does
    from PySide6.QtCore import QEventLoop, QTimer

    from thermorig.gui.app import make_application
    from thermorig.gui.window import MainWindow

    def wait(condition: Callable[[], object]) -> None:
        loop, timer, deadline = QEventLoop(), QTimer(interval=5), time.monotonic() + 60
        timer.timeout.connect(lambda: (condition() or time.monotonic() > deadline) and loop.quit())
        timer.start()
        loop.exec()
        application.processEvents()
        if time.monotonic() > deadline:
            raise SystemExit("The window did not show the run within a minute.")

    application = make_application()
    bench = json.loads((run / "run.json").read_bytes())["bench"]
    window = MainWindow(
        {f"bench {bench}": {"tab": "Trends", "trends": {"shown": CURVES}}}, str(run)
    )
    window.resize(1366, 768)
    window.show()
    wait(lambda: window.view and window.view.trends.snapshot)
    assert window.view is not None
    trends = window.view.trends
    assert [len(c.trace.values) > 500 for c in trends.stack.plots["°C"].curves.values()] == [1] * 20
    found: dict[str, Any] = {"open_s": time.time() - launched}
    found |= _browse(
        trends, run, application.processEvents, lambda: wait(lambda: trends.is_settled)
    )
    window.close()
    return found | {"refreshes_ms": _refreshes_ms(run)}


def _browse(
    trends: "TrendsView", run: Path, paint: Callable[[], None], settle: Callable[[], None]
) -> dict[str, Any]:
    """Zoom in to ten minutes round a spike and out again, with a drag at each span."""
    from perf.report import SPIKE
    from thermorig.daq import open_run

    data = open_run(run).read(CURVES)
    spikes_s = {name: 10.0 * (data[name] == SPIKE).to_numpy().nonzero()[0] for name in CURVES}
    spans_s = [_MONTH_S / 2**power for power in range(13)]
    redraws_ms, details_ms, kept, spikes = [], [], 0, 0
    settle()
    for span_s in spans_s + spans_s[::-1]:
        for shift in (-0.5, -0.4, -0.3, -0.2, -0.1):
            start_s = spikes_s["t_1"][14] + shift * span_s
            began = time.perf_counter()
            trends.browse(start_s, start_s + span_s)
            paint()
            redraws_ms.append(1000 * (time.perf_counter() - began))
            first_s, last_s = trends.period.limits
            for name, curve in trends.stack.plots["°C"].curves.items():
                due = {at_s for at_s in spikes_s[name] if first_s <= at_s <= last_s}
                kept += len(due & set(curve.trace.times_s[curve.trace.values == SPIKE]))
                spikes += len(due)
        settle()
        details_ms.append(1000 * (time.perf_counter() - began))
    return {"redraws_ms": redraws_ms, "details_ms": details_ms, "kept": kept, "spikes": spikes}


def _refreshes_ms(run: Path) -> list[float]:
    from thermorig.gui.trends.feed import Feed, Wish

    feed, times_ms = Feed(run), []
    for _ in range(21):
        began = time.perf_counter()
        feed.fetch(Wish(tuple(CURVES), wants_news=True))
        times_ms.append(1000 * (time.perf_counter() - began))
    return times_ms[1:]


if __name__ == "__main__":
    print(json.dumps(_operate(Path(sys.argv[1]), float(sys.argv[2]))))
