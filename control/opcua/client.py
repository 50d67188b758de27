"""A live run, as the window sees it. It has its own thread, and nothing here blocks the caller."""

import asyncio
import json
import logging
import math
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from threading import Lock, Thread

from asyncua import Client, ua

from thermorig.control.desk.status import Status
from thermorig.control.opcua import wire
from thermorig.control.opcua.login import Login, PasswordError, is_open, prepare_login
from thermorig.control.opcua.remote import Remote
from thermorig.daq.errors import InputError
from thermorig.daq.runs.manifest import read_manifest
from thermorig.daq.runs.mirror import FolderSource, Mirror, run_identity

_RETRY_S, _REFUSED_RETRY_S = 0.5, 3.0
_CONNECT_PATIENCE_S = 8.0
_SILENCE_S = 5.0
"""Without a status for so long, the link is made anew."""
_PUBLISHING_MS = 100
_COPY_EVERY_S = 1.0
_log = logging.getLogger(__name__)


class Connection:
    """It keeps to the run that it first found: another at the same address is not followed.

    Its attributes are there to be polled. A command's future fails with InputError if it is
    refused, and with ConnectionError if there is no link. None is kept for later.
    """

    def __init__(self, url: str, *, password: str | None = None) -> None:
        self.url = url
        self.status: Status | None = None
        self.problem = "Connecting…"
        """Why it is not connected, or empty."""
        self.can_write = False
        self.needs_password = False
        self.fault_kinds: dict[str, list[str]] = {}
        self.folder: Path | None = None
        """The run's own, or a copy that lasts until `close`. A large copy comes after `status`."""
        self.revisions = 0
        """How many revisions of the bench file `folder` holds. A resumed run may bring one."""

        self._password = password
        self._about: wire.About | None = None
        self._remote: Remote | None = None
        self._mirror: Mirror | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._serial, self._heard_at = 0, -math.inf
        self._last: wire.Update | None = None
        self._commands: set[asyncio.Task[None]] = set()
        self._is_closed, self._lock = False, Lock()
        self._loop = asyncio.new_event_loop()
        self._main = self._loop.create_task(self._keep_connected())
        self._thread = Thread(target=self._run, name="thermorig connection", daemon=True)
        self._thread.start()

    @property
    def age_s(self) -> float:
        """Real seconds since the last status came."""
        return time.monotonic() - self._heard_at

    def close(self) -> None:
        with self._lock:
            if not self._is_closed:
                self._is_closed = True
                self._loop.call_soon_threadsafe(self._main.cancel)

    def set(self, written: Mapping[str, object]) -> "Future[None]":
        return self._command("Window/Set", json.dumps(dict(written), default=str))

    def acknowledge(self, alarm: str = "") -> "Future[None]":
        return self._command("Alarms/Acknowledge", alarm)

    def shelve(self, alarm: str, duration_s: float) -> "Future[None]":
        return self._command("Alarms/Shelve", alarm, float(duration_s))

    def note(self, text: str) -> "Future[None]":
        return self._command("Run/Note", text.encode("utf-8", "replace").decode())

    def pause(self, paused: bool) -> "Future[None]":
        return self._command("Campaign/Pause", bool(paused))

    def skip(self) -> "Future[None]":
        return self._command("Campaign/Skip")

    def answer(self, go_on: bool) -> "Future[None]":
        return self._command("Campaign/Answer", bool(go_on))

    def stop(self) -> "Future[None]":
        return self._command("Run/Stop")

    def set_speed(self, speed: float) -> "Future[None]":
        return self._command("Simulation/SetSpeed", float(speed))

    def inject_fault(
        self, target: str, kind: str, value: float | None = None, for_s: float | None = None
    ) -> "Future[None]":
        number = math.nan if value is None else float(value)
        return self._command("Simulation/InjectFault", target, kind, number, float(for_s or 0))

    def clear_faults(self) -> "Future[None]":
        return self._command("Simulation/ClearFaults")

    def datachange_notification(self, _node: object, text: str, _data: object) -> None:
        """asyncua calls this."""
        self._hear(text)

    def _command(self, path: str, *inputs: object) -> "Future[None]":
        future: Future[None] = Future()
        future.set_running_or_notify_cancel()

        def begin() -> None:
            task = self._loop.create_task(self._give(future, path, inputs))
            self._commands.add(task)
            task.add_done_callback(end)

        def end(task: "asyncio.Task[None]") -> None:
            self._commands.discard(task)
            if not future.done():
                told = "The link was lost before the run answered. See whether it was done."
                future.set_exception(ConnectionError(told))

        with self._lock:
            if self._is_closed or self._remote is None:
                told = f"Not connected, so nothing was done. {self.problem}"
                future.set_exception(ConnectionError(told.strip()))
            else:
                self._loop.call_soon_threadsafe(begin)
        return future

    async def _give(self, future: "Future[None]", path: str, inputs: tuple[object, ...]) -> None:
        if (remote := self._remote) is None:
            return
        try:
            await remote.call(path, *inputs)
        except InputError as error:
            future.set_exception(error)
        except Exception as error:
            _log.debug("%s failed: %r", path, error)
        else:
            try:  # so that whoever waited for the command sees its effect
                with suppress(Exception):
                    self._hear(await remote.value("Window/Status"))
            finally:
                future.set_result(None)

    def _run(self) -> None:
        loop = self._loop
        with suppress(asyncio.CancelledError):
            loop.run_until_complete(self._main)
        while tasks := asyncio.all_tasks(loop):
            for task in tasks:
                task.cancel()
            loop.run_until_complete(asyncio.wait(tasks, timeout=0.1))
        loop.run_until_complete(loop.shutdown_default_executor())
        loop.close()
        if self._scratch:  # it also goes when Python exits
            self._scratch.cleanup()

    async def _keep_connected(self) -> None:
        while not self._is_closed:
            retry_s, needs_password = _RETRY_S, False
            try:
                await self._visit()
                problem = ""
            except InputError as error:
                problem, retry_s = str(error), _REFUSED_RETRY_S
                needs_password = isinstance(error, PasswordError)
            except (OSError, TimeoutError):
                problem = f"No answer from {self.url}."
            except Exception as error:
                problem = f"The link to {self.url} failed: {error or type(error).__name__}"
            if self.status and self.status.state != "running":
                problem, retry_s = "The run has ended.", _REFUSED_RETRY_S
            self.can_write, self.needs_password, self.problem = False, needs_password, problem
            await asyncio.sleep(retry_s)

    async def _visit(self) -> None:
        """Returns when the run has ended."""
        async with asyncio.timeout(_CONNECT_PATIENCE_S):
            login = await prepare_login(self.url, self._password)
        client, copying = login.client, None
        try:
            async with asyncio.timeout(_CONNECT_PATIENCE_S):
                remote = await self._enter(login)
            if self._mirror:
                copying = asyncio.create_task(self._keep_copying(self._mirror, remote))
            await self._watch(client, copying)
            if copying:
                await copying
            assert self._last is not None
            self._accept(self._last)
            if self._commands:
                await asyncio.wait(self._commands, timeout=1.0)
        finally:
            self._remote = None
            for task in [*self._commands, *([copying] if copying else [])]:
                task.cancel()
            try:
                with suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), 0.5)
            finally:
                client.disconnect_socket()

    async def _enter(self, login: Login) -> Remote:
        client = login.client
        try:
            await client.connect()
        except ua.uaerrors.BadUserAccessDenied:
            raise PasswordError("The password was not accepted.") from None
        remote = Remote(client)
        text = await remote.value("Window/About")
        if json.loads(text).get("version") != wire.VERSION:
            raise InputError("That run is served by another version of thermorig. Use the same.")
        about, before = wire.decode_about(text), self._about
        if before and (before.folder, before.run) != (about.folder, about.run):
            raise InputError(f"Another run is now served at {self.url}.")
        if before is None or before.serving != about.serving:
            self._serial = 0
        if before is None:
            if login.is_ours and _is_here(about):
                self.folder = Path(about.folder)
            else:
                self._scratch = tempfile.TemporaryDirectory(
                    prefix="thermorig-copy-", ignore_cleanup_errors=True
                )
                self._mirror = Mirror(Path(self._scratch.name))
        if self.folder and not self._mirror:
            self.revisions = _count_revisions(self.folder)
        self._about, self._last, self.fault_kinds = about, None, about.fault_kinds
        subscription = await client.create_subscription(_PUBLISHING_MS, self)
        await subscription.subscribe_data_change(
            client.get_node(wire.node_id("Window/Status")), queuesize=1
        )
        self._remote = remote
        self.can_write, self.needs_password, self.problem = login.is_operator, False, ""
        return remote

    async def _watch(self, client: Client, copying: "asyncio.Task[None] | None") -> None:
        began = time.monotonic()
        while self._last is None:
            if copying and copying.done():
                copying.result()
            if self._is_closed or not is_open(client):
                raise ConnectionError
            if min(self.age_s, time.monotonic() - began) > _SILENCE_S:
                raise TimeoutError
            await asyncio.sleep(0.05)

    async def _keep_copying(self, mirror: Mirror, remote: Remote) -> None:
        """A copy that fails takes the link down, or the plots would stand still unnoticed."""
        is_first = True
        while True:
            is_last = self._last is not None
            try:
                await asyncio.to_thread(mirror.update, remote)
            except InputError:  # a file was replaced while it was being read, perhaps
                await asyncio.to_thread(mirror.update, remote)
            if is_first:
                self.revisions, is_first = _count_revisions(mirror.folder), False
            self.folder = mirror.folder
            if is_last:
                return
            due = time.monotonic() + _COPY_EVERY_S
            while time.monotonic() < due and self._last is None:
                await asyncio.sleep(0.05)

    def _hear(self, text: str) -> None:
        update = wire.decode_update(text)
        if update.status.state != "running":
            self._last = update  # shown once the folder is complete
        else:
            self._accept(update)

    def _accept(self, update: wire.Update) -> None:
        if update.serial > self._serial:
            self._serial, self._heard_at = update.serial, time.monotonic()
            self.status = update.status


def _count_revisions(folder: Path) -> int:
    return len(read_manifest(folder).get("revisions", ()))


def _is_here(about: wire.About) -> bool:
    """A home folder, and so our key, may be shared by several computers."""
    try:
        return run_identity(FolderSource(Path(about.folder)).files()) == about.run
    except OSError:
        return False
