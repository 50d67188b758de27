"""The interpreter behind Modbus TCP, on loopback. It prints its port, and serves until killed.

    python -m soft_plc.server SETUP.json

The setup has `units` (the parse tree), `terminals` (raw inputs by name) and `speed`: cycles a
second, or null for one cycle at each write to the register `heartbeat`, so that a busy machine
can't change the outcome. `jitter_ms` makes the cycles uneven, as a real task's are.
"""

import json
import random
import socketserver
import struct
import sys
import threading
import time
from pathlib import Path

from .interpreter import Plc

_TABLES = {
    1: "MB_COILS",
    2: "MB_DISCRETE_INPUTS",
    3: "MB_HOLDING_REGISTERS",
    4: "MB_INPUT_REGISTERS",
}


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, setup):
        super().__init__(("127.0.0.1", 0), Connection)
        self.setup, self.plc, self.lock = setup, Plc(setup["units"]), threading.Lock()
        self.plc.globals.update({name.upper(): raw for name, raw in setup["terminals"].items()})
        self._random = random.Random(0)
        self.cycle()

    def cycle(self):
        late_ms = self._random.randint(0, self.setup.get("jitter_ms", 0))
        self.plc.now_ms += late_ms
        self.plc.cycle(1000 - late_ms)

    def keep_time(self):
        due = time.monotonic()
        while True:
            due = max(due + 1 / self.setup["speed"], time.monotonic())
            time.sleep(max(due - time.monotonic(), 0.0005))
            with self.lock:
                self.cycle()

    def answer(self, request):
        function, address, count = struct.unpack_from(">BHH", request)
        if function not in (*_TABLES, 6, 16):
            return bytes([function | 0x80, 1])
        table = self.plc.globals.get(_TABLES.get(function, _TABLES[3]), [])
        if address + (1 if function == 6 else count) > len(table):
            return bytes([function | 0x80, 2])
        if function in (6, 16):
            words = [count] if function == 6 else struct.unpack_from(f">{count}H", request, 6)
            table[address : address + len(words)] = words
            if not self.setup["speed"] and address == self.setup["heartbeat"]:
                self.cycle()
            return request[:5]
        cells = table[address : address + count]
        if function > 2:
            data = struct.pack(f">{count}H", *cells)
        else:
            data = sum(bit << i for i, bit in enumerate(cells)).to_bytes(-(-count // 8), "little")
        return bytes([function, len(data)]) + data


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        while len(header := self.rfile.read(7)) == 7:
            transaction, _, length, unit = struct.unpack(">HHHB", header)
            request = self.rfile.read(length - 1)
            with self.server.lock:
                reply = self.server.answer(request)
            self.wfile.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)


if __name__ == "__main__":
    server = Server(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
    if server.setup["speed"]:
        threading.Thread(target=server.keep_time, daemon=True).start()
    print(server.server_address[1], flush=True)
    server.serve_forever()
