"""Set up, demonstrate, test and benchmark thermorig. Needs only Python 3.11 or later.

python dev.py setup            make .venv and install what is missing
python dev.py demo             three simulated February days of the solar wall, and their report
python dev.py test [ARGS]      lint, types, layers and all tests; with ARGS, only pytest ARGS
python dev.py lint             lint, types and layers
python dev.py perf [NAME ...]  the benchmarks
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")


def call(*command: str | Path, cwd: Path = ROOT) -> None:
    """Run a command, and exit with its status if it fails."""
    with subprocess.Popen([str(part) for part in command], cwd=cwd) as process:
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:
                continue  # the child got the same Ctrl-C, and is closing its run
    if process.returncode:
        raise SystemExit(process.returncode)


def setup(*, tools: bool = True) -> None:
    """Install the project in .venv, unless this very pyproject.toml is installed there."""
    stamp = VENV / ("installed-dev" if tools else "installed")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr)
    if not (PYTHON.exists() and any(SCRIPTS.glob("pip*"))):
        try:
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        except subprocess.CalledProcessError:
            raise SystemExit(
                "Can't make .venv. On Debian or Ubuntu: apt install python3-venv"
            ) from None
    pip = [PYTHON, "-m", "pip", "--disable-pip-version-check"]
    call(*pip, "install", "--quiet", "--editable", ".[dev]" if tools else ".")
    for done in {stamp, VENV / "installed"}:
        done.write_text(wanted, encoding="ascii")


def check_types() -> None:
    """mypy needs the folders under one `thermorig/`, so link them there for the occasion."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "thermorig")
        package.mkdir()
        (package / "__init__.py").touch()
        for folder in project["tool"]["setuptools"]["package-dir"].values():
            try:
                (package / folder).symlink_to(ROOT / folder, target_is_directory=True)
            except OSError:  # Windows keeps symlinks for administrators
                shutil.copytree(ROOT / folder, package / folder)
        options = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
        call(PYTHON, "-m", "mypy", "--strict", *options, "-p", "thermorig", cwd=Path(scratch))


def lint() -> None:
    setup()
    call(PYTHON, "-m", "ruff", "check", ".")
    call(PYTHON, "-m", "ruff", "format", "--check", ".")
    check_types()
    call(SCRIPTS / "lint-imports")


def test(*arguments: str) -> None:
    setup()
    if not arguments:
        lint()
    call(PYTHON, "-m", "pytest", *(arguments or ("-n", "2")))


def demo() -> None:
    setup(tools=False)
    out = Path("runs", time.strftime("demo-%Y%m%d-%H%M%S"))
    call(SCRIPTS / "thermorig", "run", "solar-wall", "--sim", "--for", "3d", "--out", out)
    call(SCRIPTS / "thermorig", "report", out)


def perf(*names: str) -> None:
    setup()
    call(PYTHON, "-m", "perf", *names)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit(f"thermorig needs Python 3.11 or later, not {sys.version.split()[0]}.")
    match arguments:
        case ["setup"]:
            setup()
        case ["demo"]:
            demo()
        case ["lint"]:
            lint()
        case ["test", *rest]:
            test(*rest)
        case ["perf", *rest]:
            perf(*rest)
        case _:
            print(__doc__)
            raise SystemExit(0 if arguments in ([], ["-h"], ["--help"]) else 2)


if __name__ == "__main__":
    main(sys.argv[1:])
