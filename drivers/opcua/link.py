"""One OPC UA session through asyncua: no retry, no reconnection, and the clock's timeouts."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto

from thermorig.drivers import trace
from thermorig.drivers.errors import InstrumentError, LinkError, RefusedError, ReplyError
from thermorig.drivers.instrument import MAX_REPLY_BYTES, Timeout
from thermorig.drivers.opcua.address import parse_endpoint
from thermorig.drivers.opcua.security import (
    APPLICATION_URI,
    Access,
    check_fingerprint,
    own_certificate,
)

# asyncua logs each failure; ours reach the event log as exceptions.
logging.getLogger("asyncua").addHandler(logging.NullHandler())

T = TypeVar("T")

_NODES_PER_READ = 100  # small PLCs take no more
_SESSION_MS = 60_000  # a PLC has few sessions, so a lost one should lapse soon
_NEVER_S = 86400
_GOODBYE_S = 1.0
_MESSAGE_TYPES = (b"ACK", b"OPN", b"MSG", b"CLO", b"ERR")
_ENCRYPTED = (
    ua.MessageSecurityMode.SignAndEncrypt,
    security_policies.SecurityPolicyBasic256Sha256.URI,
)
_PLAIN = (ua.MessageSecurityMode.None_, security_policies.SecurityPolicyNone.URI)


class UaLink:
    """Its event loop has a thread of its own, since a notebook's thread already runs one.

    The trace holds services, not bytes: those would hold the login and the session's token.
    """

    def __init__(self, address: str, timeout: Timeout, access: Access) -> None:
        self.name = address
        self._url, self._timeout, self._access = parse_endpoint(address), timeout, access
        self._running: tuple[asyncio.AbstractEventLoop, threading.Thread] | None = None
        self._client: Client | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._is_in_step = False
        self._reply_bytes = 0
        self._garbled: ReplyError | None = None

    def open(self) -> str:
        """Returns the name that the server gives itself."""
        self.close()
        loop = asyncio.new_event_loop()
        thread = threading.Thread(target=loop.run_forever, name="OPC UA driver", daemon=True)
        self._running, self._garbled = (loop, thread), None
        thread.start()
        return self._run(self._connect, "connect")

    def close(self) -> None:
        running, self._running = self._running, None
        if running:
            loop, thread = running
            with contextlib.suppress(Exception):
                asyncio.run_coroutine_threadsafe(self._disconnect(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    def read(self, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        starts = range(0, len(nodes), _NODES_PER_READ)
        return [v for at in starts for v in self._read_some(nodes[at : at + _NODES_PER_READ])]

    def _read_some(self, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        if trace.recorder:
            trace.recorder.record(self.name, ">", f"Read {', '.join(map(_name, nodes))}")
        answers = self._run(lambda: self._ask(self._read(nodes)), "read")
        if trace.recorder:
            trace.recorder.record(self.name, "<", ", ".join(map(_described, answers)))
        if len(answers) != len(nodes):
            raise ReplyError(f"{self.name} sent {len(answers)} values for {len(nodes)} nodes")
        return answers

    def write(self, node: ua.NodeId, value: ua.Variant) -> None:
        if trace.recorder:
            trace.recorder.record(self.name, ">", f"Write {_name(node)} = {value.Value!r}")
        statuses = self._run(lambda: self._ask(self._write(node, value)), "write")
        if trace.recorder:
            trace.recorder.record(self.name, "<", ", ".join(status.name for status in statuses))
        if len(statuses) != 1:
            raise ReplyError(f"{self.name} confirmed {len(statuses)} writes for one")
        if not statuses[0].is_good():
            raise RefusedError(
                f"{self.name} refused {value.Value:.10g} for {_name(node)}: {statuses[0].name}"
            )

    def _run(self, work: Callable[[], Coroutine[Any, Any, T]], what: str) -> T:
        if not self._running:
            raise LinkError(f"not connected to {self.name}")
        try:
            return asyncio.run_coroutine_threadsafe(work(), self._running[0]).result()
        except Exception as error:  # asyncua raises anything, down to a bare Exception
            failure = self._garbled or self._explain(error, what)
            if trace.recorder:
                trace.recorder.record(self.name, "!", str(failure))
            if not isinstance(failure, RefusedError):
                self.close()
            raise failure from None

    def _explain(self, error: Exception, what: str) -> InstrumentError:
        if isinstance(error, InstrumentError):
            return error
        if isinstance(error, ua.UaStatusCodeError):
            status = ua.StatusCode(error.code).name
            hint = ""
            if "Identity" in status or "UserAccess" in status:
                hint = ". Check `user` and `password`"
            elif self._access.folder and ("Certificate" in status or "SecurityChecks" in status):
                hint = f". Have it trust {own_certificate(self._access.folder)[0]}"
            return RefusedError(f"{self.name} refused to {what}: {status}{hint}")
        if what == "connect":
            return LinkError(f"can't connect to {self.name}: {error}")
        if isinstance(error, OSError):
            return LinkError(f"lost the connection to {self.name}: {error}")
        return ReplyError(f"{self.name} sent a reply that can't be decoded: {error!r:.100}")

    async def _ask(self, request: Coroutine[Any, Any, T], longest_s: float = _NEVER_S) -> T:
        self._reply_bytes, self._is_in_step = 0, False
        task = asyncio.ensure_future(request)
        await asyncio.sleep(0)  # the clock is asked once the request is on its way
        wait_s = min(self._timeout(), longest_s)
        try:
            answer = await asyncio.wait_for(task, wait_s)
        except TimeoutError:
            raise LinkError(f"no complete answer from {self.name} within {wait_s:g} s") from None
        except ua.UaStatusCodeError:
            self._is_in_step = True
            raise
        self._is_in_step = True
        return answer

    async def _connect(self) -> str:
        """Step by step: asyncua's own `connect` starts a supervisor, with its own timeouts."""
        access = self._access
        client = await self._open_channel(None)
        offered = await self._ask(client.get_endpoints())
        wanted = _ENCRYPTED if access.fingerprint else _PLAIN
        endpoint = next(
            (e for e in offered if (e.SecurityMode, e.SecurityPolicyUri) == wanted), None
        )
        if endpoint is None:
            cause = (
                "offers no Basic256Sha256 with signing and encryption. Enable that in the PLC"
                if access.fingerprint
                else 'takes only secured connections. Set fingerprint = "?" to see its own'
            )
            raise RefusedError(f"{self.name} {cause}")
        if access.fingerprint:
            certificate = _leaf(endpoint.ServerCertificate or b"")
            check_fingerprint(self.name, certificate, access.fingerprint)
            await self._disconnect()
            client = await self._open_channel(certificate)
        await self._ask(client.create_session())
        policy = client.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri
        if access.password and not access.fingerprint and policy == _PLAIN[1]:
            raise RefusedError(
                f"{self.name} would take the password in clear. Encrypt the connection: "
                'set fingerprint = "?" to see its certificate'
            )
        await self._ask(client.activate_session(access.user or None, access.password or None))
        self._keeper = asyncio.create_task(self._keep_alive(client))
        return str(endpoint.Server.ApplicationName.Text or endpoint.Server.ApplicationUri)

    async def _open_channel(self, server_certificate: bytes | None) -> Client:
        self._client = client = Client(self._url, timeout=_NEVER_S)
        client.name = client.description = "thermorig"
        client.application_uri = APPLICATION_URI
        client.session_timeout, client.max_messagesize = _SESSION_MS, MAX_REPLY_BYTES
        if server_certificate and self._access.folder:
            await client.set_security(
                security_policies.SecurityPolicyBasic256Sha256,
                *own_certificate(self._access.folder),
                server_certificate=uacrypto.CertProperties(server_certificate, "der"),
            )
        await self._ask(client.connect_socket())
        self._guard(client.uaclient.protocol)
        await self._ask(client.send_hello())
        await self._ask(client.open_secure_channel())
        return client

    def _guard(self, protocol: Any) -> None:
        """asyncua would wait for as many bytes as a garbled header claims."""
        if protocol is None:
            raise ConnectionError("it closed the connection")
        deliver = protocol.data_received

        def data_received(data: bytes) -> None:
            self._reply_bytes += len(data)
            start = (protocol.receive_buffer or b"")[:3] + data[:3]
            if self._reply_bytes > MAX_REPLY_BYTES:
                self._garbled = ReplyError(f"a reply is longer than {MAX_REPLY_BYTES:,} bytes")
            elif len(start) >= 3 and not start.startswith(_MESSAGE_TYPES):
                self._garbled = ReplyError(f"{self.name} sent no OPC UA: {data[:12].hex(' ')}")
            if self._garbled:
                protocol.transport.abort()
            else:
                deliver(data)

        protocol.data_received = data_received

    async def _keep_alive(self, client: Client) -> None:
        """The session and its channel lapse unless used, and scans may be far apart."""
        loop = asyncio.get_running_loop()
        renewed_s = loop.time()
        state = [ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_State))]
        with contextlib.suppress(Exception):  # the next scan finds out, and says so
            while True:
                lifetime_s = client.secure_channel_timeout / 1000
                await asyncio.sleep(max(min(client.session_timeout / 3000, lifetime_s / 4), 0.1))
                self._reply_bytes = 0
                if loop.time() - renewed_s > lifetime_s / 2:
                    renewed_s = loop.time()
                    await client.open_secure_channel(renew=True)
                await self._read(state)

    async def _read(self, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        assert self._client
        wanted = [ua.ReadValueId(NodeId=node, AttributeId=ua.AttributeIds.Value) for node in nodes]
        parameters = ua.ReadParameters(MaxAge=0, NodesToRead=wanted)  # never from a cache
        return await self._client.uaclient.read(parameters) or []

    async def _write(self, node: ua.NodeId, value: ua.Variant) -> list[ua.StatusCode]:
        assert self._client
        bare = ua.DataValue(value, None)  # some PLCs refuse a status or a time with it
        wanted = ua.WriteValue(NodeId=node, AttributeId=ua.AttributeIds.Value, Value=bare)
        return await self._client.uaclient.write(ua.WriteParameters(NodesToWrite=[wanted])) or []

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        for task in (others := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        if client and (protocol := client.uaclient.protocol) and (transport := protocol.transport):
            with contextlib.suppress(Exception):
                if self._is_in_step:
                    await self._ask(client.uaclient.close_session(True), _GOODBYE_S)
                    await client.close_secure_channel()
            transport.abort()
        await asyncio.sleep(0)  # in which the loop closes the socket


def _leaf(chain: bytes) -> bytes:
    """The first certificate of those that a server sends end to end."""
    return chain[: 4 + int.from_bytes(chain[2:4])]  # a DER sequence, with a length of two bytes


def _name(node: ua.NodeId) -> str:
    return node.to_string()


def _described(answer: ua.DataValue) -> str:
    if answer.StatusCode and not answer.StatusCode.is_good():
        return answer.StatusCode.name
    return f"{answer.Value.Value if answer.Value else None!r:.200}"
