"""Where something is on a generic SCPI instrument, an OPC UA server or a plug-in."""

from dataclasses import replace

from thermorig.daq.bench.names import expand_all
from thermorig.daq.bench.schema import ChannelTable, InstrumentTable, WiredTable
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.drivers.opcua.address import parse_node
from thermorig.drivers.scpi.templates import check_query, check_template
from thermorig.drivers.tags import Tag

PLACE_KEYS = {"scpi": "query", "opcua": "node", "plugin": "point"}


def family(instrument: InstrumentTable) -> str:
    """Its driver, or "plugin"."""
    return instrument.driver.partition(":")[0]


def read_tags(
    document: Document, table: WiredTable, key: str, count: int, place: KeyPath, *, is_bit: bool
) -> list[Tag]:
    """One for each of the entry's `count` members; empty if there is a problem."""
    tags: list[Tag] = []
    with document.at(*place, key):
        tags = _tags(table, key, count, is_bit=is_bit)
    if key != "query" or isinstance(table, ChannelTable):
        return tags
    with document.at(*place, "command"):
        if table.command is None:
            raise ValueError('is missing. Say what sets it, like "VOLT {value:.3f}".')
        check_template(table.command, is_bit=is_bit)
        return [replace(tag, command=table.command) for tag in tags]
    return []


def _tags(table: WiredTable, key: str, count: int, *, is_bit: bool) -> list[Tag]:
    texts = [text.strip() for text in expand_all(getattr(table, key))]
    for text in texts:
        if key == "query":
            check_query(text)
        elif key == "node":
            parse_node(text)
        elif not text:
            raise ValueError("can't be empty.")
    is_shared = key == "query" and len(texts) == 1
    if len(texts) != count and not is_shared:
        raise ValueError(f"lists {len(texts)} for {count} name(s). Give one for each.")
    first = (table.field or 1) - 1
    return [
        Tag(
            texts[0 if is_shared else member],
            is_bit,
            field=first + member * is_shared,
            ignores_rest=table.field is not None,
            tolerance=table.tolerance,
        )
        for member in range(count)
    ]
