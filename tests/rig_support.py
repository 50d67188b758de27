"""What the tests of whole runs share."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from perf.measuring import served as served
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.library import copy_bench
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT.parent / "shared" / "samples"
COMMAND = [sys.executable, "-m", "thermorig.cli"]
ENVIRONMENT = {**os.environ, "PYTHONUTF8": "1", "COLUMNS": "100"}


def thermorig(*arguments, cwd=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def last_json(output):
    return json.loads(output.splitlines()[-1])


@contextmanager
def started(*arguments, **options):
    """A thermorig command in the background, killed on the way out."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, encoding="utf-8", env=ENVIRONMENT, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def address_flags(addresses):
    return [f"--address={name}={address}" for name, address in addresses.items()]


def wait_for(condition, patience_s=90):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def scans_in(folder):
    try:
        return len(open_run(folder).read([]))
    except InputError:
        return 0


def edited_bench(name, folder, *replacements):
    path = copy_bench(name, folder)
    text = path.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def faults_file(folder, *faults):
    path = Path(folder, "faults.toml")
    tables = [
        "\n".join(["[[fault]]", *(f"{k} = {json.dumps(v)}" for k, v in f.items())]) for f in faults
    ]
    path.write_text("\n".join(tables), encoding="utf-8")
    return path


@contextmanager
def rehearsal(bench, out, settings=None, **sim):
    """A simulated session in this process, closed on the way out."""
    session = Session(load_bench(bench), Request(out, settings or {}, sim=SimOptions(**sim)))
    try:
        yield session
    finally:
        session.close()


def rehearse(bench, out, duration_s, settings=None, **sim):
    with rehearsal(bench, out, settings, **sim) as session:
        session.experiment.advance(duration_s)
    return open_run(out)


def alarm_names(run):
    return set(run.events.query("kind == 'alarm'")["source"])


def drive_model(model, seconds, **commands):
    """Its signals, once it has followed these commands for so long."""
    model.commands.update(commands)
    for _ in range(round(seconds)):
        model.tick()
    return dict(model.signals)
