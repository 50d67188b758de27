"""A served run's methods, as our own client calls them."""

import asyncio
import json
from concurrent.futures import CancelledError
from typing import Any

from asyncua import Client, ua

from thermorig.control.opcua.methods import METHODS
from thermorig.control.opcua.wire import decode_rows, node_id
from thermorig.daq.errors import InputError
from thermorig.daq.runs.journal import Unsealed
from thermorig.daq.runs.mirror import Position, Stamp

_FETCH_PATIENCE_S = 30.0


class Remote:
    """Also a mirror's source, for any thread but the one that made it."""

    def __init__(self, client: Client) -> None:
        self._client, self._loop = client, asyncio.get_running_loop()
        self._turn = asyncio.Lock()  # the server keeps the words of the last refusal only

    async def value(self, path: str) -> Any:
        return await self._client.get_node(node_id(path)).read_value()

    async def call(self, path: str, *inputs: object) -> Any:
        kinds = METHODS[path].inputs.values()
        request = ua.CallMethodRequest(
            node_id(path.split("/")[0]), node_id(path), list(map(ua.Variant, inputs, kinds))
        )
        async with self._turn:
            [result] = await self._client.uaclient.call([request])
            if not result.StatusCode.is_good():
                raise InputError(await self.value("Run/LastRefusal") or result.StatusCode.name)
        return result.OutputArguments[0].Value if result.OutputArguments else None

    def files(self) -> dict[str, Stamp]:
        listed = json.loads(self._fetch("Window/ListFiles"))
        return {name: Stamp(*stamp) for name, stamp in listed.items()}

    def read(self, name: str, offset: int) -> bytes:
        return bytes(self._fetch("Window/ReadFile", name, float(offset)) or b"")

    def rows(self, after: Position) -> Unsealed:
        return decode_rows(self._fetch("Window/ReadJournal", *map(float, after)))

    def _fetch(self, path: str, *inputs: object) -> Any:
        future = asyncio.run_coroutine_threadsafe(self.call(path, *inputs), self._loop)
        try:
            return future.result(_FETCH_PATIENCE_S)
        except CancelledError:
            raise ConnectionError("The link was closed.") from None
