"""Control-room looks: quiet greys, and colour only for what is abnormal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

if TYPE_CHECKING:  # the window is shown before pydantic is loaded
    from thermorig.daq.bench.schema import Priority

THEMES = ("system", "light", "dark")

PRIORITY_MARKS: dict[Priority, str] = {"high": "■", "medium": "▲", "low": "◆"}
"""A shape for each priority, so that colour is never the only sign."""

# Fills, which carry `ink_on` them. They differ in lightness as well as in hue.
_PRIORITY_COLOURS: dict[Priority, str] = {"high": "#c62828", "medium": "#f0a030", "low": "#f2e085"}
SIMULATED = QColor("#6a3fb5")
"""Kept for the badge of a simulated run."""
ATTENTION = QColor("#2468a8")
"""What an operator has done or must do: manual, safe mode, a question."""
NOT_LIVE = QColor("#5a6068")

_Role = QPalette.ColorRole
_LIGHT_AND_DARK = {
    _Role.Window: ("#e9eaec", "#323539"),
    _Role.WindowText: ("#1d2024", "#e2e4e7"),
    _Role.Base: ("#f9f9fa", "#1c1e20"),
    _Role.AlternateBase: ("#f1f2f3", "#222427"),
    _Role.Text: ("#1d2024", "#e2e4e7"),
    _Role.PlaceholderText: ("#62676e", "#a6acb4"),
    _Role.Button: ("#f1f2f3", "#3f4348"),
    _Role.ButtonText: ("#1d2024", "#e2e4e7"),
    _Role.ToolTipBase: ("#f9f9fa", "#36393d"),
    _Role.ToolTipText: ("#1d2024", "#e2e4e7"),
    _Role.Highlight: ("#56657a", "#566880"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Accent: ("#56657a", "#8496ae"),
    _Role.Light: ("#ffffff", "#565a60"),
    _Role.Midlight: ("#dcdee1", "#44484d"),
    _Role.Mid: ("#c2c5ca", "#52565c"),
    _Role.Dark: ("#9a9ea5", "#141517"),
}


def is_dark(palette: QPalette) -> bool:
    return palette.color(_Role.Window).lightness() < 128


def priority_colour(priority: Priority) -> QColor:
    """A fill, for either theme."""
    return QColor(_PRIORITY_COLOURS[priority])


def ink_on(fill: QColor) -> QColor:
    luminance = 0.299 * fill.red() + 0.587 * fill.green() + 0.114 * fill.blue()
    return QColor("#16181b" if luminance > 140 else "#ffffff")


def make_palette(*, dark: bool) -> QPalette:
    """`PlaceholderText` is the colour of all secondary text."""
    palette = QPalette(QColor(_LIGHT_AND_DARK[_Role.Window][dark]))
    for role, colours in _LIGHT_AND_DARK.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(("#7d828a", "#858b93")[dark]))
    for role in (_Role.Base, _Role.Button):
        palette.setColor(QPalette.ColorGroup.Disabled, role, palette.color(_Role.Window))
    return palette


class Theme(QObject):
    """Keeps the application light or dark, as chosen or as the system is."""

    def __init__(self, parent: QObject, choice: str) -> None:
        super().__init__(parent)
        self.choose(choice if choice in THEMES else "system")
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)

    def choose(self, choice: str) -> None:
        self.choice = choice
        self._apply()

    def _apply(self) -> None:
        is_system_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = is_system_dark if self.choice == "system" else self.choice == "dark"
        QApplication.setPalette(make_palette(dark=dark))
