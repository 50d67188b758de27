"""What OPC UA clients cost a run on the wall clock: the solar wall, scanned twice a second."""

import asyncio
import statistics
import subprocess
import sys
import time
from pathlib import Path

from perf.measuring import row, served
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session

PERIOD_S, DURATION_S, WARM_UP_S = 0.5, 20.0, 5.0


def measure(scratch: Path) -> bool:
    with served("solar-wall") as addresses:
        alone = _run(scratch / "alone", addresses, None)
        busy = _run(scratch / "served", addresses, ServeOptions(port=0))
    row("Starting the server", f"{busy[0] - alone[0]:.1f} s")
    for what, (_, delays_s, _) in (("no server", alone), ("three busy clients", busy)):
        figures = f"{statistics.median(delays_s) * 1e3:.0f}, {max(delays_s) * 1e3:.0f} ms"
        row(f"Due to journalled (median, worst), {what}", figures)
    return row("Scans missed with those clients", str(busy[2]), "none", not busy[2])


def _run(
    folder: Path, addresses: dict[str, str], serve: ServeOptions | None
) -> tuple[float, list[float], int]:
    request = Request(folder, {"scan_period": PERIOD_S}, addresses, serve=serve)
    bench, began = load_bench("solar-wall"), time.perf_counter()
    session = Session(bench, request)
    starting_s, clock = time.perf_counter() - began, session.experiment.clock
    delays_s: list[float] = []
    session.desk.on_scan(
        lambda scan: (
            delays_s.append(clock.elapsed_s() - scan.at_s) if scan.at_s > WARM_UP_S else None
        )
    )
    clients = None
    if session.url:
        clients = subprocess.Popen([sys.executable, "-m", __name__, session.url])
    try:
        session.experiment.advance(DURATION_S)
        if clients and clients.poll() is not None:
            raise SystemExit("The clients ended before the run did.")
    finally:
        if clients:
            clients.kill()
            clients.wait()
        session.close()
    return starting_s, delays_s, int((open_run(folder).quality == "missed").any(axis=1).sum())


class _Ignoring:
    def datachange_notification(self, *_: object) -> None:
        pass


async def _keep_busy(url: str) -> None:
    """A window, a subscriber to every channel, and a reader of history who never rests."""
    from asyncua import Client

    from thermorig.control.opcua.client import Connection

    Connection(url)
    async with Client(url) as subscriber, Client(url) as reader:
        channels = await subscriber.get_node("ns=2;s=Channels").get_children()
        subscription = await subscriber.create_subscription(100, _Ignoring())
        await subscription.subscribe_data_change(channels)
        while True:
            await reader.get_node("ns=2;s=Channels.t_room").read_raw_history()


if __name__ == "__main__":
    asyncio.run(_keep_busy(sys.argv[1]))
