"""Where a run's figures come from: its software, its instruments and its files."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thermorig.daq.runs.segments import PARTS

_LONGEST_TEXT = 200_000
_SHOWN_ELSEWHERE = (
    "bench", "campaign", "channels", "end", "format", "has_steps", "instruments", "reason",
    "scan_period", "scans", "settings", "simulated", "simulation", "start", "status", "timezone",
    "title", "versions",
)  # fmt: skip


@dataclass(frozen=True)
class File:
    name: str
    size: int
    sha256: str = ""
    text: str = ""


def list_files(folder: Path) -> list[File]:
    """The folders of data, and the files that defined the run."""
    files = []
    for part in reversed(PARTS):
        if sizes := [path.stat().st_size for path in (folder / part).glob("[0-9]*.parquet")]:
            files.append(File(f"{part}/", sum(sizes)))
    for path in sorted(folder.rglob("*.toml")):
        content = path.read_bytes()
        text = content[:_LONGEST_TEXT].decode("utf-8-sig", "replace")
        text += "\n… (cut short)" if len(content) > _LONGEST_TEXT else ""
        name = path.relative_to(folder).as_posix()
        files.append(File(name, len(content), hashlib.sha256(content).hexdigest(), text))
    return files


def other_facts(info: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Whatever else `run.json` records, such as calibrations or the file it was imported from."""
    rest = {key: value for key, value in info.items() if key not in _SHOWN_ELSEWHERE}
    return [
        (key.replace("_", " ").capitalize(), line)
        for key, value in rest.items()
        for line in in_words(value)
    ]


def in_words(value: object) -> Iterator[str]:
    """A line for each entry of a piece of JSON."""
    if isinstance(value, Mapping):
        yield from (f"{key}: {_inline(inner)}" for key, inner in value.items())
    elif isinstance(value, list):
        yield from map(_inline, value)
    elif value is not None:
        yield str(value)


def _inline(value: object) -> str:
    """Whole sentences need no comma between them."""
    parts = list(in_words(value))
    leading = (part + (" " if part.endswith((".", "?", "!")) else ", ") for part in parts[:-1])
    return "".join([*leading, *parts[-1:]])
