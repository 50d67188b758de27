"""Where a report or an export may be written, and how: whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.runs.manifest import MANIFEST
from thermorig.daq.runs.segments import PARTS


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Gives a scratch file, which takes the place of `path` if all goes well."""
    scratch = path.with_name(f".thermorig-{os.getpid()}-{os.urandom(4).hex()}.tmp")
    try:
        _check(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: can't be written: {error.strerror or error}. "
            "Close it if another program has it open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _check(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file.")
    if _belongs_to_a_run(Path(os.path.realpath(path))):
        raise InputError(f"{path}: is part of a run's own data. Choose another place.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or add --force.")


def _belongs_to_a_run(path: Path) -> bool:
    for folder in path.parents:
        if not (folder / MANIFEST).is_file():
            continue
        if path.relative_to(folder).parts[0].lower() in PARTS:
            return True
        # A run also keeps the tables that its bench and campaign name, such as a CSV profile.
        quoted = [f"{before}{path.name}{end}".encode() for before in "\"'/" for end in "\"'"]
        texts = (file.read_bytes() for file in folder.glob("*.toml"))
        if path.exists() and any(name in text for text in texts for name in quoted):
            return True
    return False
