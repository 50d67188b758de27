"""A PLC's OPC UA server, cut down to sessions, Read and Write, with no security.

asyncua's own server has its own thread and clock, so it could not keep in lockstep with the rig
or share its faults. Only its encoding of structures is used.
"""

import math
import struct
from collections.abc import Mapping
from typing import Any, ClassVar

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary, struct_to_binary

from thermorig.sim_hardware.instruments.instrument import FramingError, Instrument
from thermorig.sim_hardware.instruments.named_values import NamedValues
from thermorig.sim_hardware.wiring import OpcUaWiring, WiringError
from thermorig.sim_hardware.world import World

_BUFFER_BYTES = 65535
_LIFETIME_MS = 3_600_000
_CHANNEL = _TOKEN = 1
_NO_SECURITY = "http://opcfoundation.org/UA/SecurityPolicy#None"
_Codes, _Ids = ua.StatusCodes, ua.ObjectIds


class OpcUaPlc(Instrument):
    address = "opc.tcp://127.0.0.1:{port}/thermorig-simulated"
    silencing_faults: ClassVar = frozenset()

    def __init__(self, wiring: OpcUaWiring, world: World) -> None:
        self._values = NamedValues(wiring.values, world)
        self.probes = list(self._values.probes.values())
        self._namespaces = ["http://opcfoundation.org/UA/", "urn:thermorig:simulated"]
        # Namespaces that go by URI come after all that go by index.
        indices = [int(v.name[3:].partition(";")[0]) for v in wiring.values if v.name[:3] == "ns="]
        if any(value.name.startswith("nsu=") for value in wiring.values):
            if max(indices, default=0) > 1000:
                raise WiringError("With `nsu=` nodes, simulated namespaces go up to ns=1000.")
            self._namespaces += [f"urn:ns{n}" for n in range(2, max(indices, default=0) + 1)]
        self._nodes = {self._node(value.name): value for value in wiring.values}

    def _node(self, text: str) -> ua.NodeId:
        index = 0
        if text.startswith("ns"):
            namespace, _, text = text.partition(";")
            key, _, name = namespace.partition("=")
            if key == "nsu" and name not in self._namespaces:
                self._namespaces.append(name)
            index = self._namespaces.index(name) if key == "nsu" else int(name)
        if text.startswith("s="):
            return ua.NodeId(ua.String(text[2:]), ua.Int16(index))
        return ua.NodeId.from_string(f"ns={index};{text}")

    def take_request(self, received: bytearray) -> bytes | None:
        if len(received) < 8:
            return None
        size = int.from_bytes(received[4:8], "little")
        if not received.startswith((b"HELF", b"OPNF", b"MSGF")) or not 24 <= size <= _BUFFER_BYTES:
            raise FramingError  # also how a channel is closed
        if len(received) < size:
            return None
        request = bytes(received[:size])
        del received[:size]
        return request

    def answer(self, request: bytes) -> bytes:
        return self._answer(request, refuses=False)

    def refuse(self, request: bytes, code: int | None) -> bytes:
        return self._answer(request, refuses=True)

    def garble(self, junk: bytes) -> bytes:
        return b"~" + junk[1:]

    def power_up(self) -> None:
        self._values.clear()

    def power_down(self) -> None:
        self._values.clear()

    def save(self) -> dict[str, Any]:
        return {"held": self._values.save()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._values.restore(state["held"])

    def _answer(self, request: bytes, *, refuses: bool) -> bytes:
        if request.startswith(b"HEL"):
            sizes = (_BUFFER_BYTES, _BUFFER_BYTES, _BUFFER_BYTES, 1)
            return _message(b"ACK", struct.pack("<5I", 0, *sizes))
        try:
            body = Buffer(request[12:])
            if opening := request.startswith(b"OPN"):
                struct_from_binary(ua.AsymmetricAlgorithmHeader, body)
            else:
                body.read(4)
            # One reply for each request, so the client's sequence number serves as ours.
            sequence = body.read(8)
            service = nodeid_from_binary(body).Identifier
            handle = struct_from_binary(ua.RequestHeader, body).RequestHandle
            failing = refuses and not opening
            response = _fault(_Codes.BadDeviceFailure) if failing else self._serve(service, body)
        except Exception:  # whatever a client sends, the server's thread goes on
            return _message(b"ERR", struct.pack("<Ii", _Codes.BadDecodingError, -1))
        response.ResponseHeader.RequestHandle = handle
        security = (
            struct_to_binary(ua.AsymmetricAlgorithmHeader())
            if opening
            else struct.pack("<I", _TOKEN)
        )
        head = struct.pack("<I", _CHANNEL) + security + sequence
        return _message(request[:3], head + struct_to_binary(response))

    def _serve(self, service: object, body: Buffer) -> Any:
        match service:
            case _Ids.ReadRequest_Encoding_DefaultBinary:
                wanted = struct_from_binary(ua.ReadParameters, body).NodesToRead
                return ua.ReadResponse(Results=[self._read(each) for each in wanted])
            case _Ids.WriteRequest_Encoding_DefaultBinary:
                given = struct_from_binary(ua.WriteParameters, body).NodesToWrite
                return ua.WriteResponse(Results=[_status(self._write(each)) for each in given])
            case _Ids.OpenSecureChannelRequest_Encoding_DefaultBinary:
                opened = ua.OpenSecureChannelResponse()
                token = opened.Parameters.SecurityToken
                token.ChannelId, token.TokenId = ua.UInt32(_CHANNEL), ua.UInt32(_TOKEN)
                token.RevisedLifetime = ua.UInt32(_LIFETIME_MS)
                return opened
            case _Ids.GetEndpointsRequest_Encoding_DefaultBinary:
                url = struct_from_binary(ua.GetEndpointsParameters, body).EndpointUrl
                return ua.GetEndpointsResponse(Endpoints=[_endpoint(url)])
            case _Ids.CreateSessionRequest_Encoding_DefaultBinary:
                url = struct_from_binary(ua.CreateSessionParameters, body).EndpointUrl
                created = ua.CreateSessionResponse()
                created.Parameters.RevisedSessionTimeout = ua.Double(_LIFETIME_MS)
                created.Parameters.ServerEndpoints = [_endpoint(url)]
                return created
            case _Ids.ActivateSessionRequest_Encoding_DefaultBinary:
                return ua.ActivateSessionResponse()
            case _Ids.CloseSessionRequest_Encoding_DefaultBinary:
                return ua.CloseSessionResponse()
        return _fault(_Codes.BadServiceUnsupported)

    def _read(self, wanted: ua.ReadValueId) -> ua.DataValue:
        if wanted.AttributeId != ua.AttributeIds.Value:
            return _missing(_Codes.BadAttributeIdInvalid)
        if value := self._nodes.get(wanted.NodeId):
            number = self._values.read(value)
            if math.isnan(number):
                return _missing(_Codes.BadSensorFailure)
            return ua.DataValue(ua.Variant(bool(number) if value.is_bit else float(number)))
        if wanted.NodeId == ua.NodeId(ua.Int32(_Ids.Server_NamespaceArray)):
            return ua.DataValue(ua.Variant(self._namespaces))
        if wanted.NodeId == ua.NodeId(ua.Int32(_Ids.Server_ServerStatus_State)):
            return ua.DataValue(ua.Variant(0, ua.VariantType.Int32))
        return _missing(_Codes.BadNodeIdUnknown)

    def _write(self, given: ua.WriteValue) -> int:
        value = self._nodes.get(given.NodeId)
        if value is None:
            return _Codes.BadNodeIdUnknown
        if value.sensor or given.AttributeId != ua.AttributeIds.Value:
            return _Codes.BadNotWritable
        variant = given.Value.Value
        kind = ua.VariantType.Boolean if value.is_bit else ua.VariantType.Double
        if variant is None or variant.VariantType != kind or isinstance(variant.Value, list):
            return _Codes.BadTypeMismatch
        if not math.isfinite(variant.Value):
            return _Codes.BadOutOfRange
        self._values.write(value, float(variant.Value))
        return _Codes.Good


def _message(kind: bytes, body: bytes) -> bytes:
    return kind + b"F" + struct.pack("<I", 8 + len(body)) + body


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def _missing(code: int) -> ua.DataValue:
    return ua.DataValue(None, _status(code))


def _fault(code: int) -> ua.ServiceFault:
    fault = ua.ServiceFault()
    fault.ResponseHeader.ServiceResult = _status(code)
    return fault


def _endpoint(url: Any) -> ua.EndpointDescription:
    endpoint = ua.EndpointDescription(EndpointUrl=url, SecurityMode=ua.MessageSecurityMode.None_)
    endpoint.SecurityPolicyUri = ua.String(_NO_SECURITY)
    endpoint.Server.ApplicationName = ua.LocalizedText("Simulated PLC")
    endpoint.UserIdentityTokens = [ua.UserTokenPolicy(ua.String("anonymous"))]
    return endpoint
