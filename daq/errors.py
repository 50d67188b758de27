"""The failures that are the user's to fix, and so never show a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each problem names its place, its cause and the likely fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class UnreachableError(ConnectionError):
    """An instrument could not be reached, or was not the right one, at the start."""


def cause_of(error: Exception) -> str:
    """The system's own words, without its number and path."""
    return getattr(error, "strerror", None) or str(error)


def closest(word: str, known: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.6)
    return by_lower[matches[0]] if matches else None


def likely_fix(word: str, known: Iterable[str]) -> str:
    """A sentence to append to "unknown X", with its leading space."""
    names = list(known)
    if match := closest(word, names):
        return f" Did you mean '{match}'?"
    if not names:
        return " None is declared."
    return f" Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else '.'}"
