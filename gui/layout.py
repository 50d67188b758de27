"""What the window remembers between one opening and the next."""

import json
from contextlib import suppress
from typing import Any, TypeVar

from thermorig.daq.errors import InputError
from thermorig.daq.files.text import read_text, replace_file
from thermorig.daq.private_folder import private_folder

T = TypeVar("T")
LAYOUT_FILE = "window.json"


def read_layout() -> dict[str, Any]:
    """Empty if the file is missing or damaged: no layout is worth a window that won't open."""
    try:
        layout = json.loads(read_text(private_folder() / LAYOUT_FILE, 10_000_000))
    except (ValueError, RecursionError):
        return {}
    return layout if isinstance(layout, dict) else {}


def write_layout(changes: dict[str, Any]) -> None:
    """Keys that it does not name are kept, since another window may have written them."""
    with suppress(InputError, OSError):
        replace_file(private_folder() / LAYOUT_FILE, json.dumps(read_layout() | changes).encode())


def recall(layout: dict[str, Any], key: str, default: T) -> T:
    value = layout.get(key)
    return value if isinstance(value, type(default)) else default
