"""The OPC UA driver against asyncua's own server."""

import asyncio
import hashlib
import math
import socket
import threading
from contextlib import closing, contextmanager

import pytest
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from drivers_support.peers import Patience, patient, refusing_port, serve
from rig_support import wait_for

from thermorig.control.links.tracing import tracing
from thermorig.drivers.errors import LinkError, MismatchError, RefusedError, ReplyError
from thermorig.drivers.opcua import link
from thermorig.drivers.opcua.device import UaDevice
from thermorig.drivers.opcua.security import Access, own_certificate
from thermorig.drivers.tags import Tag

Type = ua.VariantType
PASSWORD = "correct horse"
VARIABLES = {
    "real": ua.Variant(21.3, Type.Float),
    "count": ua.Variant(-5, Type.Int16),
    "switch": ua.Variant(True),
    "text": ua.Variant("12"),
    "row": ua.Variant([1.0, 2.0]),
    "setpoint": ua.Variant(0.0, Type.Float),
    "steps": ua.Variant(0, Type.Byte),
    "enable": ua.Variant(False),
    "clamped": ua.Variant(0.0),
    "huge": ua.Variant("x" * 1_100_000),
}
STATUSES = ("BadSensorFailure", "BadNoCommunication", "UncertainLastUsableValue")


class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        is_known = username is None or (username, password) == ("lab", PASSWORD)
        return User(role=UserRole.User) if is_known else None


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    """Its address, its certificate's fingerprint, and the server."""
    certificate, key = own_certificate(tmp_path_factory.mktemp("plc"))
    loop = asyncio.new_event_loop()
    server = Server(user_manager=Users())

    async def start():
        await server.init()
        server.disable_clock()
        server.set_endpoint("opc.tcp://127.0.0.1:0/plc")
        server.set_server_name("Test PLC")
        await server.load_certificate(certificate)
        await server.load_private_key(key)
        policies = ua.SecurityPolicyType
        server.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])
        await server.register_namespace("urn:rig")
        for name, value in (VARIABLES | dict.fromkeys(STATUSES, 1.0)).items():
            node = await server.nodes.objects.add_variable(ua.NodeId(name, 2), name, value)
            await node.set_writable(name != "real")
            if name in STATUSES:
                status = ua.StatusCode(getattr(ua.StatusCodes, name))
                await node.write_value(ua.DataValue(ua.Variant(1.0), status))
        server.iserver.aspace.set_attribute_value_setter(
            ua.NodeId("clamped", 2), ua.AttributeIds.Value, lambda *_: None
        )
        await server.start()

    loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    fingerprint = hashlib.sha1(certificate.read_bytes()).hexdigest().upper()
    yield f"opc.tcp://127.0.0.1:{server.bserver.port}/plc", fingerprint, server
    asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def tag(name):
    return Tag(f"ns=2;s={name}")


@contextmanager
def opened(address, *names, **access):
    with closing(UaDevice(address, [*map(tag, names)], patient, Access(**access))) as device:
        assert device.open() == "OPC UA server Test PLC"
        yield device


def test_reads_by_index_or_uri_and_in_several_requests(plc):
    tags = [tag("real"), Tag("nsu=urn:rig;s=count"), tag("switch")] * 50
    with closing(UaDevice(plc[0], tags, patient, Access())) as device:
        device.open()
        assert device.read() == [21.3, -5, 1] * 50


def test_only_a_good_number_is_a_value(plc):
    with opened(plc[0], *STATUSES, "text", "row") as device:
        broken, *others = device.read()
        assert broken == math.inf
        assert all(map(math.isnan, others))
        assert tuple(device.remarks[tag(name)] for name in STATUSES) == STATUSES
        assert "no number" in device.remarks[tag("text")]


def test_writes_take_the_type_of_the_node_and_are_read_back(plc):
    with opened(plc[0], "setpoint", "steps", "enable", "real", "clamped") as device:
        for name, value, message in (
            ("steps", 256, "does not fit the Byte"),
            ("setpoint", math.nan, "does not fit"),
            ("real", 1, "refused 1 for ns=2;s=real: Bad"),
            ("clamped", 3, "wrote 3 to ns=2;s=clamped but read back 0"),
        ):
            with pytest.raises(RefusedError, match=message):
                device.write(tag(name), value)
        for name, value in (("setpoint", 35.7), ("steps", 6.6), ("enable", 1)):
            device.write(tag(name), value)
        assert device.read() == [35.7, 7, 1, 21.3, 0]


def test_an_unknown_node_is_named(plc):
    with pytest.raises(MismatchError, match="no variable ns=2;s=absent"), opened(plc[0], "absent"):
        pass


def test_reply_length_is_bounded(plc):
    with (
        pytest.raises((ReplyError, RefusedError), match=r"longer|TooLarge"),
        opened(plc[0], "huge"),
    ):
        pass


def test_login_and_encryption_leave_no_secret_in_the_trace(plc, tmp_path):
    address, fingerprint, _ = plc
    login = {"user": "lab", "password": PASSWORD, "folder": tmp_path}
    with tracing(tmp_path / "trace"):
        for written in ("", fingerprint):
            with opened(address, "real", fingerprint=written, **login) as device:
                assert device.read() == [21.3]
        with (
            pytest.raises(MismatchError, match=fingerprint.lower()),
            opened(address, "real", fingerprint="?", **login),
        ):
            pass
        with (
            pytest.raises(RefusedError, match="Check `user` and `password`"),
            opened(address, "real", user="lab", password="wrong horse"),
        ):
            pass
    trace = (tmp_path / "trace").read_text(encoding="utf-8")
    assert "Read ns=2;s=real" in trace
    assert "horse" not in trace


def test_a_password_never_goes_in_clear(plc, monkeypatch):
    for endpoint in plc[2].iserver.endpoints:
        for policy in endpoint.UserIdentityTokens:
            monkeypatch.setattr(policy, "SecurityPolicyUri", None)
    with (
        pytest.raises(RefusedError, match="in clear"),
        opened(plc[0], "real", user="lab", password=PASSWORD),
    ):
        pass


def test_the_session_and_its_channel_outlive_a_long_scan_period(plc, monkeypatch):
    class ShortLived(link.Client):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.secure_channel_timeout = 400

    monkeypatch.setattr(link, "Client", ShortLived)
    with opened(plc[0], "real") as device:
        connection = plc[2].bserver.clients[-1].processor._connection
        first = connection.security_token.TokenId
        wait_for(lambda: connection.security_token.TokenId >= first + 2, 20)
        assert device.read() == [21.3]


def test_a_lost_connection_stays_lost(plc):
    with opened(plc[0], "real") as device:
        plc[2].bserver.clients[-1].transport.get_extra_info("socket").shutdown(socket.SHUT_RDWR)
        for message in ("lost the connection", "not connected"):
            with pytest.raises(LinkError, match=message):
                device.read()
        device.open()
        assert device.read() == [21.3]


def test_nobody_there_or_nobody_answering():
    with refusing_port() as port, pytest.raises(LinkError, match="can't connect"):
        UaDevice(f"opc.tcp://127.0.0.1:{port}", [], patient, Access()).open()
    with (
        serve(lambda connection: connection.makefile("rb").read()) as port,
        pytest.raises(LinkError, match="no complete answer"),
    ):
        UaDevice(f"opc.tcp://127.0.0.1:{port}", [], Patience(0.1), Access()).open()
