"""The bundled benches, and finding a bench or one of its files by what the user typed."""

import shutil
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from thermorig.daq.errors import InputError, likely_fix

if TYPE_CHECKING:
    from thermorig.daq.bench.model import Bench

BENCH_FILE = "bench.toml"


def bundled_benches() -> dict[str, Path]:
    root = Path(str(files("thermorig.benches")))
    return {path.parent.name: path for path in sorted(root.glob(f"*/{BENCH_FILE}"))}


def find_bench(bench: str | Path) -> Path:
    """A bench file or folder of that name comes before the bundled one."""
    try:
        path = Path(bench).expanduser()
        for candidate in (path / BENCH_FILE, path):
            if candidate.is_file():
                return candidate
    except (OSError, RuntimeError) as error:  # the second is for an unknown ~user
        raise InputError(f"{bench}: can't be read: {getattr(error, 'strerror', error)}") from None
    bundled = bundled_benches()
    if str(bench) in bundled:
        return bundled[str(bench)]
    if path.is_dir():
        raise InputError(f"{path}: this folder has no {BENCH_FILE}.")
    fix = likely_fix(str(bench), bundled)
    raise InputError(f"'{bench}' is not a file, a folder or a bundled bench.{fix}")


def existing_file(written: str | Path) -> Path | None:
    with suppress(OSError, RuntimeError):  # a name that is too long; an unknown ~user
        if (path := Path(written).expanduser()).is_file():
            return path
    return None


def find_companion(bench: "Bench", kind: str, written: str | Path) -> Path:
    """A campaign or a scenario: a file, or the name of one in the bench's folder of that kind."""
    if path := existing_file(written):
        return path
    own = {path.stem: path for path in sorted(bench.path.parent.glob(f"{kind}s/*.toml"))}
    if found := own.get(str(written).removesuffix(".toml")):
        return found
    fix = likely_fix(str(written), own) if own else ""
    raise InputError(f"'{written}' is not a file, nor a {kind} of {bench.name}.{fix}")


def copy_bench(bench: str | Path, folder: Path) -> Path:
    """Copy a bench with its campaigns and diagrams, for editing. Returns the new bench file."""
    from thermorig.daq.calibration.copies import calibration_files  # keeps `benches` quick

    source = find_bench(bench)
    calibrations = calibration_files(source, BENCH_FILE)
    companions = [*source.parent.glob("campaigns/*"), *source.parent.glob("faults/*")]
    companions += source.parent.glob("scenarios/*")
    companions += [path for path in source.parent.glob("*") if path.suffix in (".svg", ".toml")]
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: already exists and is not empty. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path in filter(Path.is_file, companions):
            target = folder / path.relative_to(source.parent)
            target.parent.mkdir(exist_ok=True)
            if path != source:
                shutil.copyfile(path, target)  # without the permissions of a read-only install
        shutil.copyfile(source, folder / BENCH_FILE)
        for name, content in calibrations.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / BENCH_FILE
    except OSError as error:
        raise InputError(f"{folder}: can't be written: {error.strerror}.") from None
