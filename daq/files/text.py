"""Text files as editors and spreadsheets save them."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from thermorig.daq.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 1 << 20
_LONGEST_LINE = 1 << 20


def guess_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, largest_bytes: int) -> str:
    """The file's text, with LF line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(largest_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from None
    if len(data) > largest_bytes:
        raise InputError(f"{path}: is larger than the limit of {largest_bytes // 10**6} MB.")
    try:
        # The line end keeps a last Windows-1252 accent from passing for half a UTF-8 letter.
        text = data.decode(guess_encoding(data if b"\0" in data else data + b"\n"))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as plain text, in UTF-8.")
    if re.search("Â[°²³µ·±]|Ã[©¨ª§¤¶¼]", text) and guess_encoding(data) == "cp1252":
        line = data.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
        cause = "has a character in another encoding than the rest, which is UTF-8"
        raise InputError(f"{path}:{line}: {cause}. Type this line again.")
    return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("thermorig-cp1252", _as_windows_1252)


def _without_padding(block: str) -> str:
    """A stretch of zeros becomes one mark, so that the digits on either side make no number."""
    return (re.sub("\0+", "\ufffd", block) if "\0" in block else block).replace("\x1a", "")


def stream_lines(path: Path, advance: Callable[[float], None]) -> Iterator[str]:
    """The lines of a file of any size, with LF ends. `advance` hears what share has been read."""
    try:
        with path.open("rb") as file:
            head, size = file.read(_HEAD_BYTES), os.fstat(file.fileno()).st_size
            file.seek(0)
            # A power cut leaves zeros at the end, which would pass for UTF-16.
            encoding = guess_encoding(head.rstrip(b"\0") + b"\n")
            # The first accent may come long after the head, and in either encoding.
            is_narrow = encoding in ("cp1252", "utf-8", "utf-8-sig")
            encoding, errors = (
                ("utf-8-sig", "thermorig-cp1252") if is_narrow else (encoding, "replace")
            )
            if re.search("[\0-\x08]", head[:200].decode(encoding, errors).rstrip("\0")):
                raise InputError(f"{path}: is not a text file. Export it as CSV or xlsx.")
            text, rest = io.TextIOWrapper(file, encoding, errors), ""
            while block := text.read(_LONGEST_LINE):
                *lines, rest = (rest + _without_padding(block)).split("\n")
                if len(rest) > _LONGEST_LINE:
                    raise InputError(f"{path}: has a line of over a million characters.")
                advance(file.tell() / max(size, 1))
                yield from [f"{line}\n" for line in lines]
            if rest:
                yield rest
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from None


def replace_file(path: Path, data: bytes) -> None:
    """Write it so that a power cut leaves the old file or the new one, never a part."""
    scratch = path.with_name(f".{path.name}.tmp")  # Parquet readers skip names with a dot
    with scratch.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    scratch.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
