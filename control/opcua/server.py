"""The OPC UA server of a run. It has its own thread, and the experiment never waits for it."""

import asyncio
import gc
import logging
import os
import time
from collections import deque
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from threading import Thread
from typing import Any

from asyncua import ua
from asyncua.server.binary_server_asyncio import BinaryServer
from asyncua.server.server import Server as UaServer

from thermorig.control.desk.desk import Desk
from thermorig.control.desk.status import Status
from thermorig.control.opcua import wire
from thermorig.control.opcua.credentials import identity, operator_password, password_file
from thermorig.control.opcua.listening import Listener
from thermorig.control.opcua.nodes import Nodes
from thermorig.control.opcua.registry import LiveRun, Registration
from thermorig.control.opcua.services import Services
from thermorig.control.opcua.sessions import GuardedServer, Requests
from thermorig.daq.bench.model import Bench
from thermorig.daq.runs.mirror import FolderSource, run_identity
from thermorig.daq.scanning.readings import Scan

_EVERY_S, _UNCHANGED_EVERY_S = 0.2, 0.5
_FAREWELL_S, _LONGEST_FAREWELL_S = 2.0, 20.0
_SIMULATED_BACKLOG, _REAL_BACKLOG = 2, 1000
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_log = logging.getLogger(__name__)


class Server:
    """Made before the clock starts, since that takes a second or two. `open` lets clients in."""

    def __init__(self, listener: Listener, bench: Bench, *, simulated: bool) -> None:
        self.url, self.is_strict = listener.url, listener.is_strict
        self._listener, self._bench, self._simulated = listener, bench, simulated
        self._guarded = GuardedServer(operator_password(), is_strict=listener.is_strict)
        self._identity, self.password_file = identity("server"), password_file()
        self._scans = deque[Scan](maxlen=_SIMULATED_BACKLOG if simulated else _REAL_BACKLOG)
        self._services: Services | None = None
        self._registration: Registration | None = None
        self._sockets: BinaryServer | None = None
        self._serial, self._sent, self._sent_at = 0, "", 0.0
        self._loop = asyncio.new_event_loop()
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._thread = Thread(target=self._loop.run_forever, name="thermorig server", daemon=True)
        self._thread.start()
        try:
            self._run(self._build())
        except BaseException:
            self.close()
            raise
        # Going through the standard nodes, a full collection would hold every thread for 0.3 s.
        gc.freeze()

    def open(self, desk: Desk) -> None:
        """For the experiment's thread, before its first scan."""
        self._desk, folder = desk, desk.folder.resolve()
        desk.on_scan(self._scans.append)
        kinds = desk.rehearsal.fault_kinds if desk.rehearsal else {}
        about = wire.About(
            wire.VERSION,
            str(folder),
            run_identity(FolderSource(folder).files()),
            os.urandom(8).hex(),
            {target: list(each) for target, each in kinds.items()},
        )
        self._run(self._open(about, desk.status_now()))
        title = self._bench.title or self._bench.name
        with suppress(OSError):  # it can still be reached by its URL
            self._registration = Registration(
                LiveRun(self.url, folder, title, self._simulated, os.getpid())
            )

    def end_commands(self) -> None:
        """For the experiment's thread, before it leaves the rig safe."""
        if self._services:
            self._services.end_commands()

    def close(self, last: Status | None = None) -> None:
        """Clients get a moment to see `last`, and to fetch the end of the run."""
        if self._loop.is_closed():
            return
        self.end_commands()
        if self._registration:
            self._registration.close()
        try:
            self._run(self._stop(last))
        except Exception:
            _log.exception("The OPC UA server did not close cleanly. The run is not affected.")
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            gc.unfreeze()
            if self._services:
                self._services.close()

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _build(self) -> None:
        self._ua = server = UaServer(self._guarded)
        await server.init()
        server.name, server.product_uri = "thermorig", wire.NAMESPACE_URI
        server.application_type = ua.ApplicationType.Server
        server.limits.max_message_size = 32 * 2**20
        await server.set_application_uri(self._identity.uri)
        await server.set_build_info(
            server.product_uri, "", server.name, version("thermorig"), "", datetime.now(UTC)
        )
        await server.register_namespace(wire.NAMESPACE_URI)
        await server.load_certificate(self._identity.certificate, "der")
        await server.load_private_key(self._identity.key, format="pem")
        server.set_endpoint(self.url)
        unencrypted = [] if self.is_strict else [ua.SecurityPolicyType.NoSecurity]
        server.set_security_policy([*unencrypted, *_ENCRYPTED], Requests())  # type: ignore[no-untyped-call]
        await server._setup_server_nodes()
        self._nodes = Nodes(self._guarded, self._bench, simulated=self._simulated)

    async def _open(self, about: wire.About, first: Status) -> None:
        self._services = self._guarded.services = Services(self._desk, self._nodes, self._refresh)
        await self._nodes.show("Window/About", wire.encode(about), self._desk.start)
        await self._show(first)
        await self._guarded.start()
        # asyncua's own start would bind the port again.
        self._sockets = sockets = BinaryServer(self._guarded, "", 0, self._ua.limits)
        sockets.set_policies(self._ua._policies)
        self._accepting = await self._loop.create_server(
            sockets._make_protocol, sock=self._listener.socket
        )
        self._tasks = [
            asyncio.create_task(work) for work in (self._follow(), sockets._close_task_loop())
        ]

    async def _follow(self) -> None:
        has_failed = False
        while not self._ended.done():
            try:
                self._desk.set_watched(self._is_watched())
                await self._refresh(even_unchanged=False)
            except Exception:
                if not has_failed:
                    _log.exception("The OPC UA server can't show the run, which carries on.")
                has_failed = True
            await asyncio.sleep(_EVERY_S)

    async def _refresh(self, *, even_unchanged: bool = True) -> None:
        """While the experiment's thread is stuck nothing new is shown, so viewers go stale."""
        asked = asyncio.wrap_future(self._desk.status())
        either: list[asyncio.Future[Any]] = [asked, self._ended]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if not self._ended.done():
            await self._show(asked.result(), even_unchanged=even_unchanged)

    async def _show(self, status: Status, *, even_unchanged: bool = True) -> None:
        while self._scans:
            scan = self._scans.popleft()
            await self._nodes.show_scan(scan, self._desk.start + timedelta(seconds=scan.at_s))
        timeless = wire.encode(wire.Update(0, replace(status, now=0.0)))
        is_due = time.monotonic() >= self._sent_at + _UNCHANGED_EVERY_S
        if even_unchanged or is_due or timeless != self._sent:
            self._serial, self._sent, self._sent_at = self._serial + 1, timeless, time.monotonic()
            await self._nodes.show_status(status)
            update = wire.encode(wire.Update(self._serial, status))
            await self._nodes.show("Window/Status", update, datetime.fromtimestamp(status.now, UTC))

    def _is_watched(self) -> bool:
        """A killed client's subscription lingers, so only those with a connection count."""
        clients = self._sockets.clients if self._sockets else []
        sessions = (client.processor.session for client in clients if client.processor)
        connected = {session.session_id for session in sessions if session}
        subscriptions = self._guarded.subscription_service.subscriptions.values()
        return any(subscription.session_id in connected for subscription in subscriptions)

    async def _stop(self, last: Status | None) -> None:
        self._ended.set_result(None)
        try:
            if self._sockets and self._services:
                self._accepting.close()
                if last:
                    await self._show(last)
                    await self._bid_farewell(self._services)
        finally:
            for transport in list(self._guarded.asyncio_transports):
                transport.abort()
            await asyncio.sleep(0)
            while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks, timeout=0.1)

    async def _bid_farewell(self, services: Services) -> None:
        began = time.monotonic()
        while services.commands_under_way or self._is_watched():
            until = min(max(began, services.copied_at) + _FAREWELL_S, began + _LONGEST_FAREWELL_S)
            if time.monotonic() > until:
                return
            await asyncio.sleep(0.02)
