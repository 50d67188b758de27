"""A PLC's variables over OPC UA, by node id. They are polled, so a value is never an old one."""

import math
import uuid
from collections.abc import Sequence
from typing import Any

from asyncua import ua

from thermorig.drivers.errors import LinkError, MismatchError, RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.points import as_float32
from thermorig.drivers.opcua.address import parse_node
from thermorig.drivers.opcua.link import UaLink
from thermorig.drivers.opcua.security import Access
from thermorig.drivers.tags import Tag

_Type = ua.VariantType
_WHOLE_NUMBERS = {
    _Type.Boolean: range(2),
    _Type.SByte: range(-(2**7), 2**7),
    _Type.Byte: range(2**8),
    _Type.Int16: range(-(2**15), 2**15),
    _Type.UInt16: range(2**16),
    _Type.Int32: range(-(2**31), 2**31),
    _Type.UInt32: range(2**32),
    _Type.Int64: range(-(2**63), 2**63),
    _Type.UInt64: range(2**64),
}
_NUMBERS = {*_WHOLE_NUMBERS, _Type.Float, _Type.Double}
_LARGEST_FLOAT = 3.4e38
_UNKNOWN_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid")
_BROKEN_SENSOR = "BadSensorFailure"


class UaDevice:
    """A `TaggedInstrument`. A broken sensor reads +inf, and any other status but good, NaN."""

    def __init__(self, address: str, tags: Sequence[Tag], timeout: Timeout, access: Access) -> None:
        self._link = UaLink(address, timeout, access)
        self._tags = list(tags)
        self._names = {tag: parse_node(tag.text) for tag in tags}
        self._nodes: dict[Tag, ua.NodeId] = {}
        self._types: dict[Tag, ua.VariantType] = {}
        self._has_matched = False
        self.remarks: dict[Tag, str] = {}

    def open(self) -> str:
        self._nodes, self._types = {}, {}
        server = self._link.open()
        (namespaces,) = self._link.read([ua.NodeId(ua.Int32(ua.ObjectIds.Server_NamespaceArray))])
        uris = namespaces.Value.Value if namespaces.Value else None
        self._nodes = {t: self._find(t, uris if isinstance(uris, list) else []) for t in self._tags}
        self.read()
        # Later on, a variable that leaves the PLC's program should not cost the others.
        unknown = [tag.text for tag, remark in self.remarks.items() if remark in _UNKNOWN_NODE]
        if unknown and not self._has_matched:
            raise MismatchError(f"{self._link.name} has no variable {', '.join(unknown[:20])}")
        self._has_matched = True
        return f"OPC UA server {server:.100}"

    def set_up(self) -> None:
        """A server needs none."""

    def read(self) -> list[float]:
        return self._read(self._tags)

    def write(self, tag: Tag, value: float) -> float:
        if tag not in self._types:
            cause = self.remarks.get(tag, "not read yet")
            raise RefusedError(f"{self._link.name}: {tag.text} takes no number: {cause}")
        kind = self._types[tag]
        sent: float | None = value if math.isfinite(value) else None
        if sent is not None and kind in _WHOLE_NUMBERS:
            sent = round(value) if round(value) in _WHOLE_NUMBERS[kind] else None
        elif kind == _Type.Float:
            sent = as_float32(value) if abs(value) <= _LARGEST_FLOAT else None
        if sent is None:
            raise RefusedError(f"{value:g} does not fit the {kind.name} of {tag.text}")
        self._link.write(
            self._nodes[tag], ua.Variant(bool(sent) if kind == _Type.Boolean else sent, kind)
        )
        (held,) = self._read([tag])
        if not abs(held - sent) <= tag.tolerance:
            found = self.remarks.get(tag, f"{held:.10g}")
            raise RefusedError(
                f"{self._link.name}: wrote {sent:.10g} to {tag.text} but read back {found}"
            )
        return held

    def close(self) -> None:
        self._link.close()

    def _find(self, tag: Tag, uris: list[str]) -> ua.NodeId:
        namespace, kind, text = self._names[tag]
        if isinstance(namespace, str):
            if namespace not in uris:
                known = ", ".join(map(str, uris))
                raise MismatchError(
                    f"{self._link.name} has no namespace {namespace}, only {known:.500}"
                )
            namespace = uris.index(namespace)
        identifier: Any = int(text) if kind == "i" else uuid.UUID(text) if kind == "g" else text
        return ua.NodeId(identifier, ua.Int16(namespace))

    def _read(self, tags: Sequence[Tag]) -> list[float]:
        if len(self._nodes) != len(self._names):
            raise LinkError(f"not connected to {self._link.name}")
        answers = self._link.read([self._nodes[tag] for tag in tags])
        return [self._number(tag, answer) for tag, answer in zip(tags, answers, strict=True)]

    def _number(self, tag: Tag, answer: ua.DataValue) -> float:
        variant = answer.Value or ua.Variant()
        is_number = variant.VariantType in _NUMBERS and isinstance(variant.Value, int | float)
        if is_number:
            self._types[tag] = variant.VariantType
        if answer.StatusCode and not answer.StatusCode.is_good():
            code = ua.UInt32(answer.StatusCode.value & 0xFFFF0000)  # the low bits only qualify it
            self.remarks[tag] = status = ua.StatusCode(code).name
            return math.inf if status == _BROKEN_SENSOR else math.nan
        if not (is_number and math.isfinite(variant.Value)):
            self.remarks[tag] = f"it holds {variant.Value!r:.40}, which is no number"
            return math.nan
        self.remarks.pop(tag, None)
        if tag.is_bit:
            return float(variant.Value != 0)
        is_single = variant.VariantType == _Type.Float
        return as_float32(variant.Value) if is_single else float(variant.Value)
