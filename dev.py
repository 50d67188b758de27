"""Set up, demonstrate, test and benchmark thermorig. Needs only Python 3.11 or later.

python dev.py setup            make .venv and install what is missing
python dev.py demo             three simulated days of the solar wall in the window, then a report
python dev.py demo --headless  the same at full speed, with no window
python dev.py test [ARGS]      lint, types, layers and all tests; with ARGS, only pytest ARGS
python dev.py lint             lint, types and layers
python dev.py wheel            build a wheel, install it in a clean place, and use it there
python dev.py perf [NAME ...]  the benchmarks
"""

from __future__ import annotations

import hashlib
import os
import re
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

DEMO_SPEED = 720  # a day in two minutes

# The libraries that Qt needs whose Debian package is not named after them.
QT_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
}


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


def missing_qt_libraries(platform: str) -> list[str]:
    """Qt's own message blames xcb-cursor whichever is missing, so ask ldd."""
    if sys.platform != "linux" or not shutil.which("ldd"):
        return []
    patterns = ("lib/libQt6Widgets.so.6", f"plugins/platforms/libq{platform}.so")
    files = [
        path for each in patterns for path in VENV.glob(f"lib/*/site-packages/PySide6/Qt/{each}")
    ]
    listed = subprocess.run(
        ["ldd", *files], capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"}
    )
    return sorted(set(re.findall(r"(\S+) => not found", listed.stdout)))


def qt_package(library: str) -> str:
    """The others follow Debian's rule: libxcb-cursor.so.0 is in libxcb-cursor0."""
    name, _, version = library.lower().partition(".so.")
    return QT_PACKAGES.get(library, f"{name}{'-' * name[-1].isdigit()}{version}")


def install_qt_libraries(platform: str) -> bool:
    """With apt, where that needs no password. Otherwise say what is missing, and return False."""
    if not (missing := missing_qt_libraries(platform)):
        return True
    packages = sorted({*map(qt_package, missing), "fonts-dejavu-core"})
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if shutil.which("apt-get") and (not sudo or (shutil.which("sudo") and succeeds(*sudo, "true"))):
        print(f"Installing Qt's system libraries: {' '.join(packages)}", file=sys.stderr)
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        succeeds(*apt, "update")
        succeeds(*apt, "install", "-y", "--no-install-recommends", *packages)
        if not (missing := missing_qt_libraries(platform)):
            return True
    print(
        f"The window needs system libraries that are missing: {' '.join(missing)}", file=sys.stderr
    )
    print(f"On Debian or Ubuntu: sudo apt install {' '.join(packages)}", file=sys.stderr)
    return False


def succeeds(*command: str | Path) -> bool:
    return not subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode


def has_display() -> bool:
    is_named = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return is_named or sys.platform in ("win32", "darwin")


def can_open_window() -> bool:
    if not (has_display() and install_qt_libraries("xcb")):
        return False
    if succeeds(PYTHON, "-c", "from thermorig.gui.app import make_application as m; m()"):
        return True
    print("The display can't be opened, so the demo runs without its window.", file=sys.stderr)
    return False


def source_folders() -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return list(project["tool"]["setuptools"]["package-dir"].values())


def compile_sources() -> None:
    """As an install does. Under PYTHONDONTWRITEBYTECODE, every launch would compile them again."""
    call(PYTHON, "-m", "compileall", "-q", *source_folders())


def check_types() -> None:
    """mypy needs the folders under one `thermorig/`, so link them there for the occasion."""
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "thermorig")
        package.mkdir()
        (package / "__init__.py").touch()
        for folder in source_folders():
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
    if not install_qt_libraries("offscreen"):
        raise SystemExit("pytest-qt can't start without them.")
    compile_sources()
    call(PYTHON, "-m", "pytest", *(arguments or ("-n", "2", "--dist", "worksteal")))


def demo(*, headless: bool) -> None:
    setup(tools=False)
    out = Path("runs", time.strftime("demo-%Y%m%d-%H%M%S"))
    run: list[str | Path] = ["run", "solar-wall", "--sim", "--for", "3d", "--out", out]
    if not headless and can_open_window():
        print("A day takes two minutes. Ctrl-C here ends the run early.", file=sys.stderr)
        run += ["--speed", str(DEMO_SPEED), "--gui"]
    call(SCRIPTS / "thermorig", *run)
    call(SCRIPTS / "thermorig", "report", out)


def perf(*names: str) -> None:
    setup()
    install_qt_libraries("offscreen")
    compile_sources()
    call(PYTHON, "-m", "perf", *names)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit(f"thermorig needs Python 3.11 or later, not {sys.version.split()[0]}.")
    match arguments:
        case ["setup"]:
            setup()
            install_qt_libraries("xcb" if has_display() else "offscreen")
        case ["demo"] | ["demo", "--headless"]:
            demo(headless="--headless" in arguments)
        case ["lint"]:
            lint()
        case ["test", *rest]:
            test(*rest)
        case ["wheel"]:
            call(sys.executable, ROOT / "tests/installed/try_install.py", "wheel")
        case ["perf", *rest]:
            perf(*rest)
        case _:
            print(__doc__)
            raise SystemExit(0 if arguments in ([], ["-h"], ["--help"]) else 2)


if __name__ == "__main__":
    main(sys.argv[1:])
