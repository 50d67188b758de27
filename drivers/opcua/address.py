"""OPC UA endpoints and node ids, checked without loading asyncua."""

import re
from typing import NamedTuple

_ENDPOINT = re.compile(
    r"opc\.tcp://(\[[0-9A-Fa-f:.]+\]|[\w-]{1,63}(?:\.[\w-]{1,63})*)(?::([0-9]{1,5}))?(/[!-~]*)?"
)
_NODE = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<id>i=[0-9]{1,10}|s=.+|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12})"
)
_SIMULATED = re.compile(r"opc\.tcp://127\.0\.0\.1:[0-9]+/thermorig-simulated")
_LONGEST_NODE_BYTES = 500


class NodeName(NamedTuple):
    namespace: int | str
    """Its index, or its URI."""
    kind: str
    identifier: str


def parse_endpoint(text: str) -> str:
    """The URL with its port. Raises ValueError, with the likely fix."""
    if "@" in text:
        raise ValueError("an address can't hold a login. Use the keys `user` and `password`.")
    match = _ENDPOINT.fullmatch(text)
    if not match or not 1 <= int(match[2] or 4840) <= 65535:
        raise ValueError(f"{text!r:.100} is not an OPC UA endpoint; write opc.tcp://HOST:4840")
    return f"opc.tcp://{match[1]}:{match[2] or 4840}{match[3] or ''}"


def is_simulated(endpoint: str) -> bool:
    """Our simulated server has no logins and no certificate."""
    return _SIMULATED.fullmatch(endpoint) is not None


def parse_node(text: str) -> NodeName:
    match = _NODE.fullmatch(text) if len(text.encode()) <= _LONGEST_NODE_BYTES else None
    if match:
        index, kind, identifier = int(match["index"] or 0), match["id"][0], match["id"][2:]
        if index < 2**16 and (kind != "i" or int(identifier) < 2**32):
            return NodeName(match["uri"] or index, kind, identifier)
    raise ValueError(f"{text!r:.100} is not a node id. Write it like 'ns=3;s=Name' or 'ns=2;i=7'.")
