"""Whole sweeps, of a model that can be made to fail, die or wait."""

import html
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from threading import Event

import pandas as pd
import psutil
import pytest
from rig_support import COMMAND, ENVIRONMENT, edited_bench, faults_file, last_json, wait_for

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.results.evaluation import balance_as_json, run_balance
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions
from thermorig.lab.sweep.cluster import run_on_cluster

MODEL = """
import os, pathlib, time

class Plate:
    signals = ("t_sample", "t_room")
    commands = ("heater",)
    settings = {"loss": (1, 0, 10)}

    def __init__(self, settings):
        self.loss, self.t = settings["loss"], 20.0

    def step(self, seconds, commands):
        gate = pathlib.Path(__file__).with_name("gate")
        if seconds and self.loss == 2 and gate.is_dir():
            (gate / str(os.getpid())).touch()
            while gate.is_dir():
                time.sleep(0.02)
        if seconds and self.loss == 8:
            print("Farewell", flush=True)
            os._exit(9)
        if seconds and self.loss == 9:
            raise ArithmeticError("diverged")
        self.t += (50 * commands["heater"] - self.loss * (self.t - 20)) * seconds / 400
        return {"t_sample": self.t, "t_room": 20}
"""
CAMPAIGN = """title = "</script><script>ran=1</script>"
[[step]]
profile = "../tables/aim.csv"
"""
MARKUP = "=<b>%{y}&amp.toml" if os.name == "posix" else "=%{y}&amp.toml"
GRID = ["--vary", "sim.loss=1..3", "--vary", f"faults=none,{MARKUP}"]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


def install(folder, name, number, entry_points=""):
    info = folder / f"{name}-{number}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {number}\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(entry_points, encoding="utf-8")
    return info


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("sweeps")
    install(home / "site", "plate", "1", "[thermorig.models]\nplate = plate:Plate\n")
    (home / "site/plate.py").write_text(MODEL, encoding="utf-8")
    path = edited_bench("blank", home / "rig")
    text = path.read_text(encoding="utf-8").partition("[sim.nodes]")[0]
    path.write_text(text + '[sim]\nmodel = "plugin:plate"\n', encoding="utf-8")
    (home / "rig/campaigns/aim.toml").write_text(CAMPAIGN, encoding="utf-8")
    (home / "rig/tables").mkdir()
    (home / "rig/tables/aim.csv").write_text("time,setpoint\n0s,30\n10min,50\n", encoding="utf-8")
    fault = {"at": "2 min", "for": "2 min", "target": "t_room", "kind": "open"}
    faults_file(home, fault).rename(home / MARKUP)
    (home / "temporary").mkdir()
    return home


@contextmanager
def running(home, command, cwd=None, **pipes):
    added = {"PYTHONPATH": str(home / "site"), "TMPDIR": str(home / "temporary")}
    with subprocess.Popen(
        command, cwd=cwd or home, env=ENVIRONMENT | added, encoding="utf-8", **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def sweeping(home, out, *arguments):
    command = [*COMMAND, "sweep", "rig", "aim", "--out", out, "--json", *arguments]
    return running(home, command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def finish(process):
    output, progress = process.communicate()
    assert "Traceback" not in progress, progress
    return process.returncode, last_json(output), progress


@contextmanager
def gate(home):
    """Holds the cases with a loss of 2. Gives the processes that are held."""
    (folder := home / "site/gate").mkdir()
    try:
        yield lambda: [psutil.Process(int(path.name)) for path in folder.iterdir()]
    finally:
        shutil.rmtree(folder)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def local(home):
    with sweeping(home, "local", *GRID, "--jobs", "2") as process:
        code, told, progress = finish(process)
    assert (code, told["status"], told["simulated"]) == (0, "completed", True)
    assert "[6/6" in progress
    return told


def test_a_row_is_what_the_same_run_gives(home, local, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(home / "site")
    sim = SimOptions(faults=home / MARKUP)
    request = Request(tmp_path / "run", {"sim.loss": "3"}, sim=sim, campaign="aim")
    Session(load_bench(home / "rig"), request).run()
    alone = balance_as_json(run_balance(open_run(tmp_path / "run")))["total"]
    assert local["cases"][-1]["results"] == alone

    table = pd.read_csv(home / "local/sweep.csv")
    assert list(table["sim.loss"]) == [1, 1, 2, 2, 3, 3]
    assert list(table["faults"]) == ["none", f"'{MARKUP}"] * 3
    assert table["rise_mean [K]"].nunique() == 6
    last = table.iloc[-1][["rise_mean [K]", "rise_mean uncertainty [K]", "rise_mean coverage"]]
    rise = alone["rise_mean"]
    assert list(last) == pytest.approx([rise["value"], rise["uncertainty"], rise["coverage"]])
    assert 0.7 < rise["coverage"] < 0.9


def test_cases_that_fail_or_die_are_marked_and_the_rest_go_on(home, local):
    shutil.copytree(home / "local", home / "troubled")
    grid = ["--vary", "sim.loss=1, 8, 9, 4", "--jobs", "2", "--decimal-comma"]
    with sweeping(home, "troubled", *grid) as process:
        code, told, _ = finish(process)
    assert (code, told["status"], told["reused"]) == (1, "failed", 1)
    assert [c["status"] for c in told["cases"]] == ["completed", "error", "error", "completed"]
    assert told["cases"][1]["reason"] == "its process ended with status 9: Farewell"
    assert "diverged" in told["cases"][2]["reason"]
    table = pd.read_csv(home / "troubled/sweep.csv", sep=";", decimal=",")
    assert list(table["rise_mean [K]"] > 0) == [True, False, False, True]


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_after_ctrl_c_and_a_kill_only_the_rest_is_done(home, local):
    kept = home / "cut/sweep-cases"
    for number in (signal.SIGINT, signal.SIGKILL):
        with gate(home) as held, sweeping(home, "cut", *GRID, "--jobs", "1") as process:
            (child,) = wait_for(held)
            process.send_signal(number)
            if number == signal.SIGINT:
                code, told, _ = finish(process)
                assert (code, told["status"]) == (1, "stopped")
                assert [c["status"] for c in told["cases"]] == ["completed"] * 2 + ["not run"] * 4
                first = {path: path.stat().st_mtime_ns for path in kept.iterdir()}
            wait_for(lambda child=child: is_gone(child))
    with sweeping(home, "cut", *GRID, "--jobs", "1") as process:
        code, told, _ = finish(process)
    assert (code, told["reused"], told["cases"]) == (0, 2, local["cases"])
    assert first == {path: path.stat().st_mtime_ns for path in first}
    assert not list((home / "temporary").glob("thermorig-sweep-*"))


# Every port, those of Dask's HTTP servers too, is a free one on loopback.
SCHEDULER = """
import asyncio, distributed
async def main():
    place = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(port=0, **place) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
sys.path.insert(0, ".")
async def main():
    place = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], nthreads=1, **place) as worker:
        print(worker.address, flush=True)
        await worker.finished()
asyncio.run(main())
"""


def test_a_cluster_that_loses_a_worker_gives_the_local_table(home, local, tmp_path):
    with ExitStack() as stack:

        def start(name, *command):
            (tmp_path / name).mkdir()
            command = [sys.executable, "-c", *command]
            return stack.enter_context(
                running(home, command, tmp_path / name, stdout=subprocess.PIPE)
            )

        scheduler = start("scheduler", SCHEDULER)
        address = scheduler.stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:")
        workers = {name: start(name, WORKER, address) for name in "ab"}
        addresses = {name: worker.stdout.readline().strip() for name, worker in workers.items()}

        with gate(home) as held:
            process = stack.enter_context(sweeping(home, "cluster", *GRID, "--scheduler", address))
            child = wait_for(held)[0]
            (lost,) = (name for name, worker in workers.items() if worker.pid == child.ppid())
            workers.pop(lost).kill()
            wait_for(lambda: is_gone(child))
        code, told, _ = finish(process)
        assert (code, told["reused"], told["cases"]) == (0, 0, local["cases"])
        assert (home / "cluster/sweep.csv").read_bytes() == (home / "local/sweep.csv").read_bytes()

        (left,) = workers
        other = install(tmp_path / left, "thermorig", "0.0.1")
        with sweeping(home, "other", *GRID, "--scheduler", address) as process:
            code, told, _ = finish(process)
        assert code == 2
        assert f"{addresses[left]} has thermorig 0.0.1" in told["errors"][0]
        assert version("thermorig") in told["errors"][0]
        shutil.rmtree(other)

        # A sweep that has gone must not keep the cluster busy.
        with (
            gate(home) as held,
            sweeping(home, "gone", "--vary=sim.loss=2", "--scheduler", address) as process,
        ):
            (child,) = wait_for(held)
            process.terminate()
            wait_for(lambda: is_gone(child))


def test_a_scheduler_that_does_not_answer():
    import dask

    with socket.socket() as own, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            next(run_on_cluster([], address, None, Event(), print))


USE = """<script>(async () => {
const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent);
const pause = () => new Promise((resolve) => setTimeout(resolve, 200));
await pause();
const plot = document.getElementById("plot");
const { y, marker } = plot.data[1];
const seen = { legend: texts(".legendtext"), y, hollow: marker.symbol };
const heading = document.querySelector("[data-result='1']");
heading.click();
heading.click();
document.getElementById("against").selectedIndex = 1;
document.getElementById("against").dispatchEvent(new Event("change"));
await pause();
Object.assign(seen, { ticks: texts(".xtick"), title: texts(".ytitle"), banner: texts(".banner") });
seen.order = texts("tbody td:first-child");
document.body.textContent = JSON.stringify({ ...seen, ran: "ran" in window });
})()</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_the_page_plots_what_the_reader_chooses(home, local, tmp_path):
    head, _, tail = (home / "local/sweep.html").read_text(encoding="utf-8").rpartition("</body>")
    (path := tmp_path / "used.html").write_text(head + USE + tail, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --virtual-time-budget=20000 --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(\{.*\})\s*</body>", page, re.S)[1]))

    assert seen["legend"] == ["faults=none", f"faults={MARKUP}"]
    assert seen["y"] == [case["results"]["rise_mean"]["value"] for case in local["cases"][1::2]]
    assert seen["hollow"] == ["circle-open"] * 3
    assert (seen["ticks"], seen["title"]) == (["none", MARKUP], ["heater_hours [h]"])
    longest_first = sorted(local["cases"], key=lambda c: -c["results"]["heater_hours"]["value"])
    assert seen["order"] == [case["varied"]["sim.loss"] for case in longest_first] != list("112233")
    assert "Simulated" in seen["banner"][0]
    assert not seen["ran"]
