"""Tables at the terminal. What goes in them stays text, though rich would read it as markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

INTERVAL_NOTE = "± is the 95 % interval from the sensors' accuracies and calibrations."


def coverage_note(span: str) -> str:
    return f"(%) is the share of the {span} that had readings. Gaps are left out, not filled."


def print_table(
    title: str, heads: Sequence[str], rows: Sequence[Sequence[str | Text]], *, words: int = 1
) -> None:
    """The first `words` columns are text, and the rest numbers."""
    table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    for place, head in enumerate(heads):
        table.add_column(Text(head), justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    if rows:
        Console(highlight=False).print(table)
