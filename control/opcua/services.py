"""What writes, calls and history reads do. Whether a client may is settled in sessions.py."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Lock
from typing import Any, TypeVar

from asyncua import ua

from thermorig.control.desk.desk import Desk
from thermorig.control.desk.reasons import InterlockError
from thermorig.control.opcua import values
from thermorig.control.opcua.history import read_history
from thermorig.control.opcua.methods import NUMBER, SWITCH, TEXT, Method, plain_value
from thermorig.control.opcua.nodes import Nodes
from thermorig.control.opcua.wire import encode_rows
from thermorig.daq.errors import InputError
from thermorig.daq.runs.mirror import FolderSource, Position

T = TypeVar("T")
Codes = ua.StatusCodes
COMMAND_PATIENCE_S = 8.0


class RefusedError(Exception):
    def __init__(self, code: int, words: str) -> None:
        super().__init__(words)
        self.code = code


class Services:
    def __init__(self, desk: Desk, nodes: Nodes, refresh: Callable[[], Awaitable[None]]) -> None:
        self.nodes, self._desk, self._refresh = nodes, desk, refresh
        self.commands_under_way = 0
        self.copied_at = 0.0
        """When a client last fetched from the run folder."""
        self._source = FolderSource(desk.folder)
        # One each: however many clients read, they take little from the experiment's thread.
        self._copier = ThreadPoolExecutor(1, "thermorig copies")
        self._historian = ThreadPoolExecutor(1, "thermorig history")
        self._pending: set[Future[None]] = set()
        self._is_open, self._lock = True, Lock()

    def end_commands(self) -> None:
        """For the experiment's thread: no command that it has not yet taken up will ever be."""
        with self._lock:
            self._is_open = False
            for future in self._pending:
                future.cancel()

    def close(self) -> None:
        for worker in (self._copier, self._historian):
            worker.shutdown(wait=False, cancel_futures=True)

    def setting(self, item: ua.WriteValue) -> tuple[str, object]:
        variable = self.nodes.settable.get(item.NodeId)
        if variable is None or item.AttributeId != ua.AttributeIds.Value:
            raise RefusedError(Codes.BadNotWritable, "Only values in Parameters can be written.")
        if item.IndexRange or (item.Value.StatusCode and not item.Value.StatusCode.is_good()):
            raise RefusedError(Codes.BadWriteNotSupported, "Write a whole, good value.")
        kinds = [NUMBER, SWITCH] if variable.is_condition else [NUMBER]
        kinds += [TEXT] if variable.choices or variable.name in self._desk.bench.actuators else []
        if (value := plain_value(item.Value.Value, *kinds)) is None:
            takes = " or ".join(kind.name for kind in kinds)
            raise RefusedError(Codes.BadTypeMismatch, f"{variable.name}: takes one {takes}.")
        return variable.name, value

    async def set(self, written: Mapping[str, object], who: str) -> None:
        await self._command(lambda: self._desk.set(written, who), Codes.BadOutOfRange)

    async def call(
        self, path: str, method: Method, given: Sequence[ua.Variant], who: str
    ) -> list[ua.Variant]:
        takes = ", ".join(f"{name} ({kind.name})" for name, kind in method.inputs.items())
        words = f"{path} takes {takes or 'no argument'}."
        if len(given) != len(method.inputs):
            too_few = len(given) < len(method.inputs)
            code = Codes.BadArgumentsMissing if too_few else Codes.BadTooManyArguments
            raise RefusedError(code, words)
        inputs = list(map(plain_value, given, method.inputs.values()))
        if None in inputs:
            raise RefusedError(Codes.BadTypeMismatch, words)
        if (command := method.command) is None:
            self.copied_at = time.monotonic()
            found = await _read(self._copier, lambda: self._fetch(path, inputs))
            return [ua.Variant(found)]
        code = Codes.BadInvalidState if path.startswith("Campaign/") else Codes.BadInvalidArgument
        await self._command(lambda: command(self._desk, *inputs, who), code)
        return []

    async def history(self, request: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        folder, recorded = self._desk.folder, self.nodes.recorded
        try:
            return await _read(self._historian, lambda: read_history(folder, recorded, request))
        except RefusedError:
            failure = values.status_code(Codes.BadDataUnavailable)
            return [ua.HistoryReadResult(failure) for _ in request.NodesToRead]

    def _fetch(self, path: str, inputs: list[Any]) -> str | bytes:
        if path == "Window/ListFiles":
            return json.dumps(self._source.files())
        if path == "Window/ReadFile":
            return self._source.read(inputs[0], int(inputs[1]))
        return encode_rows(self._source.rows(Position(*map(int, inputs))))

    async def _command(self, give: "Callable[[], Future[None]]", refusal: int) -> None:
        """Returns once its effect is in the journal, and on the nodes."""
        self.commands_under_way += 1
        try:
            await self._see_through(give)
            await self._refresh()
        except InputError as error:
            code = Codes.BadInvalidState if isinstance(error, InterlockError) else refusal
            raise RefusedError(code, str(error)) from None
        finally:
            self.commands_under_way -= 1

    async def _see_through(self, give: "Callable[[], Future[None]]") -> None:
        ended = RefusedError(Codes.BadShutdown, "The run has ended.")
        with self._lock:
            if not self._is_open:
                raise ended
            self._pending.add(future := give())
        try:
            await asyncio.wait([answer := asyncio.wrap_future(future)], timeout=COMMAND_PATIENCE_S)
            if future.cancelled():
                raise ended
            if future.cancel():  # or it would act by surprise, much later
                raise RefusedError(Codes.BadTimeout, "The experiment is busy. Nothing was done.")
            await answer
        finally:
            with self._lock:
                self._pending.discard(future)


async def _read(worker: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    try:
        return await asyncio.wrap_future(worker.submit(work))
    except (OSError, ValueError, OverflowError) as error:
        raise RefusedError(Codes.BadNotFound, f"The run folder can't be read: {error}") from None
