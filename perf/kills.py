"""Kills the host at random moments, resumes it, and looks for every scan that it had shown."""

import multiprocessing
import random
import time
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from perf.measuring import row, served
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.runs import writer
from thermorig.lab.request import Request
from thermorig.lab.resuming import Changes, ResumedSession
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

KILLS = 200


def _host(folder: Path, addresses: dict[str, str] | None, shown) -> None:
    writer.SEGMENT_SCANS = 16 if addresses is None else 4  # so that many kills land in sealing
    if folder.exists():
        session: Session = ResumedSession(folder, Changes())
    elif addresses:
        request = Request(folder, {"scan_period": "20 ms"}, addresses)
        session = Session(load_bench("pcm-store"), request)
    else:
        request = Request(folder, sim=SimOptions(), campaign="six-day")
        session = Session(load_bench("pcm-store"), request)
    session.experiment.viewers.append(lambda scan: shown.send((scan.at_s, _mark(scan.values))))
    session.run()


def _mark(values) -> int:
    return zlib.crc32(np.nan_to_num(values).tobytes())


def kill_and_resume(folder: Path, kills: int, addresses: dict[str, str] | None) -> Counter[str]:
    """With `addresses` it runs on the wall clock; otherwise it is a rehearsal."""
    has_server = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if has_server else "spawn")
    context.set_forkserver_preload([__name__, "thermorig.sim_hardware.models.pcm_store"])
    chance, shown, tally = random.Random(0), [], Counter[str]()
    for _ in range(kills):
        ours, theirs = context.Pipe(duplex=False)
        host = context.Process(target=_host, args=(folder, addresses, theirs))
        host.start()
        theirs.close()
        shown.append(ours.recv())
        time.sleep(chance.uniform(0, 0.3))  # the random moment
        host.kill()
        host.join()
        with ours, suppress(EOFError, OSError):
            while True:
                shown.append(ours.recv())
        run = open_run(folder)
        files = {path.name.lstrip(".")[:6] for path in folder.glob("*/*[Z].parquet*")}
        tally["in sealing"] += len(files) > len(run._segments)
    data = run.data.drop(columns="step", errors="ignore")
    seconds = (data.index - run.span[0]).total_seconds().round(6)
    kept = dict(zip(seconds, map(_mark, np.ascontiguousarray(data.to_numpy())), strict=True))
    tally["shown"] = len(shown)
    tally["lost"] = sum(kept.get(at_s) != mark for at_s, mark in shown)
    tally["doubled"] = int(data.index.duplicated().sum())
    tally["doubled"] += int(
        run.events.query("kind != 'run'").query("kind != 'step'").duplicated().sum()
    )
    tally["unmarked gaps"] = int((np.diff(seconds) > 1.5 * run.info["scan_period"]).sum())
    return tally


def measure(scratch: Path) -> bool:
    with served("pcm-store") as addresses:
        tally = kill_and_resume(scratch / "wall clock", KILLS // 2, addresses)
    tally.update(kill_and_resume(scratch / "rehearsal", KILLS // 2, None))
    row(f"Of {KILLS} kills, those that fell in sealing", f"{tally['in sealing']}")
    row("Scans shown before a kill", f"{tally['shown']:,}")
    names = ("lost", "doubled", "unmarked gaps")
    met = [row(name.capitalize(), f"{tally[name]}", "0", not tally[name]) for name in names]
    return all(met)
