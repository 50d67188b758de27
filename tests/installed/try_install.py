"""Installs thermorig outside the checkout, beside python-control, and uses it read-only.

python try_install.py wheel|git      with the Python to try. It needs only the standard library.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_AS_A_USER = """
import os, sys, time
import control, thermorig.control, thermorig.daq
from thermorig.daq.bench.library import bundled_benches
from thermorig.gui.app import make_application
from thermorig.gui.mimic.canvas import Canvas
from thermorig.gui.window import MainWindow

assert control.tf(1, [1, 1]).dcgain() == 1
assert thermorig.daq.__file__.startswith(sys.prefix)
assert os.name != "posix" or not os.access(thermorig.daq.__file__, os.W_OK)
assert len(thermorig.daq.open_run("run").data) == 1441
assert sum(path.with_name("mimic.svg").exists() for path in bundled_benches().values()) == 7

application, deadline = make_application(), time.monotonic() + 120
window = MainWindow({}, "run")
window.show()
while not (window.view and window.view.sight and window.view.mimic.surface):
    assert time.monotonic() < deadline, "the window did not open the run"
    application.processEvents()
assert isinstance(window.view.mimic.surface, Canvas)
assert not window.grab().isNull()
window.close()
"""


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home, environment = Path(scratch), Path(scratch, "environment")
        venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        scripts = environment / ("Scripts" if os.name == "nt" else "bin")
        pip = [scripts / "python", "-m", "pip", "--disable-pip-version-check", "--quiet"]
        wanted: str | Path = f"git+{ROOT.as_uri()}"
        if source == "wheel":
            # From a copy, or a stale build/ could supply what the wheel would lack.
            unwanted = shutil.ignore_patterns("__pycache__")
            for name in ("pyproject.toml", "README.md", "LICENSE"):
                (home / "source").mkdir(exist_ok=True)
                shutil.copy(ROOT / name, home / "source")
            for package in ROOT.glob("*/__init__.py"):
                shutil.copytree(
                    package.parent, home / "source" / package.parent.name, ignore=unwanted
                )
            subprocess.run([*pip, "wheel", "--no-deps", "-w", home, home / "source"], check=True)
            (wanted,) = home.glob("*.whl")
        subprocess.run([*pip, "install", wanted, "control"], check=True)

        user = []
        if os.name == "posix":
            subprocess.run(["chmod", "-R", "a-w", environment], check=True)
            # Permissions mean nothing to root, unless it gives up that power.
            user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
        variables = {"HOME": scratch, "THERMORIG_HOME": scratch, "QT_QPA_PLATFORM": "offscreen"}
        for program, *arguments in (
            ["thermorig", "run", "solar-wall", "--sim", "--for", "1d", "--out", "run"],
            ["thermorig", "report", "run"],
            ["thermorig", "init", "pcm-store", "mine"],
            ["thermorig", "check", "mine", "six-day"],
            ["thermorig", "plc", "export", "solar-wall", "--out", "plc"],
            ["python", "-c", _AS_A_USER],
        ):
            command = [*user, scripts / program, *arguments]
            subprocess.run(command, cwd=home, env=os.environ | variables, check=True)
    print(f"The {source} install works, read-only, on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main(sys.argv[1])
