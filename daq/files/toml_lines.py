"""Which line of a TOML file holds a key, since tomllib does not say."""

import re
from collections.abc import Iterator

KeyPath = tuple[str | int, ...]

_STRING = r'"{3}(?:\\.|[^\\])*?"{3,5}|' r"'{3}.*?'{3,5}|" r'"(?:\\.|[^"\\\n])*"|' r"'[^'\n]*'"
_TOKEN = re.compile(rf"#[^\n]*|{_STRING}|[\[\]{{}}=,.\n]|[^\s\[\]{{}}=,.#]+", re.DOTALL)


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line of every table, key and list item of a text that tomllib accepts."""
    return _Walk(text).lines


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if not match[0].startswith("#"):
            yield match[0], line
        line += match[0].count("\n")


class _Walk:
    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._ahead = list(_tokens(text + "\n"))[::-1]
        self._last_item: dict[KeyPath, int] = {}
        table: KeyPath = ()
        while self._ahead:
            if self._take("["):
                table = self._header()
            elif not self._take("\n"):
                self._pair(table)

    def _take(self, *tokens: str) -> bool:
        found = self._ahead[-1][0] in tokens
        if found:
            self._ahead.pop()
        return found

    def _key(self, path: KeyPath, end: str) -> KeyPath:
        while not self._take(end):
            token, line = self._ahead.pop()
            if token != ".":
                if path in self._last_item:
                    path = (*path, self._last_item[path])
                path = (*path, token.strip("\"'"))
                self.lines.setdefault(path, line)
        return path

    def _header(self) -> KeyPath:
        is_item = self._take("[")
        path = self._key((), "]")
        if is_item:
            self._last_item[path] = self._last_item.get(path, -1) + 1
            path = (*path, self._last_item[path])
            self.lines[path] = self._ahead.pop()[1]
        return path

    def _pair(self, table: KeyPath) -> None:
        self._value(self._key(table, "="))

    def _value(self, path: KeyPath) -> None:
        self.lines.setdefault(path, self._ahead[-1][1])
        if self._take("{"):
            while not self._take("}"):
                if not self._take(",", "\n"):
                    self._pair(path)
        elif self._take("["):
            count = 0
            while not self._take("]"):
                if not self._take(",", "\n"):
                    self._value((*path, count))
                    count += 1
        else:
            while self._ahead[-1][0] not in ("\n", ",", "]", "}"):
                self._ahead.pop()
