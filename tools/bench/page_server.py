"""The heap of a controller that serves two phones: ``python -m tools.bench.page_server``.

It needs a 32-bit Unix MicroPython in TRIGPOINT_MICROPYTHON_F32. Minutes are the receiver's, and
pass as fast as the controller takes them. All traffic is on loopback. It exits with 1 if an epoch,
a correction or a point is lost, if a phone's request fails, or if the heap grows.
An argument gives another number of minutes than 60. Under 12, the heap may seem to grow, since the
server's store of recent events is still filling at the first reading.
"""

import http.client
import json
import os
import queue
import socket
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tools.crew import PEG, Crew, crew_at_work, site_pack
from tools.runtimes.heap import PROBE, free_heap, probed_program
from trigpoint.board.desktop.page import page_address, page_config
from trigpoint.board.desktop.runtime import find_runtime
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.link import push
from trigpoint.controller.settings import push_settings
from trigpoint.corrections.caster import parse_url
from trigpoint.demos.caster import LoopbackServer, observation_frames, read_request

_RATE = 5
_NOISE_BYTES = 2000  # the last answers and events that are kept differ in length
_TABLE = b"".join(
    b"STR;BASE%d;Town;RTCM 3.2;1005(10),1077(1),1087(1),1097(1);2;GPS+GLO+GAL;NET;XXX;%.2f;%.2f;"
    b"0;0;receiver;none;B;N;9600;\r\n" % (n, n * 7 % 140 - 70, n * 11 % 360 - 180)
    for n in range(2000)
)
_FLOODS = (b"", b"GET / HT", b"GET / HTTP/1.1\r\n" + b"a: b\r\n" * 2000, b"GET / HTTP/1.1\r\n\r\n")


class _Phone:
    """Asks as the page does: for events without a pause, and now and then for the status."""

    def __init__(self, url: str) -> None:
        self.url, self.requests, self._after = urlsplit(url), 0, ""

    def ask(self, path: str, body: Any = None) -> bytes:
        line = http.client.HTTPConnection("127.0.0.1", self.url.port, timeout=120)
        token = self.url.query.removeprefix("token=")
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        line.request("POST" if body else "GET", path, body and json.dumps(body), headers)
        answer = line.getresponse()
        data, self.requests = answer.read(), self.requests + 1
        if answer.status != 200:
            sys.exit(f"{path} failed: {answer.status} {data!r}")
        return data

    def follow(self, going: list[bool]) -> None:
        while going:
            polled = self.ask(f"/api/events?topics=fix,measurement,point&after={self._after}")
            self._after = json.loads(polled)["serial"]
            for name in ("status", "settings", "corrections") if self.requests % 5 == 0 else ():
                self.ask("/api/command", {"do": name})


class _Sky:
    """The receiver's epochs and the caster's corrections, a second at a time."""

    def __init__(self) -> None:
        self.seconds = self.heard = self.sent_bytes = self.relayed_bytes = 0
        self._corrections: queue.Queue[bytes] = queue.Queue()

    def cast(self, line: socket.socket) -> None:
        if read_request(line).startswith(b"GET / "):
            line.sendall(b"SOURCETABLE 200 OK\r\n\r\n" + _TABLE + b"ENDSOURCETABLE\r\n")
            return
        line.sendall(b"ICY 200 OK\r\n\r\n")
        with suppress(queue.Empty):
            while True:
                line.sendall(self._corrections.get(timeout=120))

    def second(self, crew: Crew) -> None:
        receiver, frames = crew.board.wires["receiver"], b"".join(observation_frames(self.seconds))
        self._corrections.put(frames)
        times = [3600 + self.seconds + step / _RATE for step in range(_RATE)]
        crew.link.watch(["fix"])
        receiver.sendall(b"".join(cycle(each, PEG.lat, PEG.lon, PEG.h) for each in times))
        self.seconds, self.sent_bytes = self.seconds + 1, self.sent_bytes + len(frames)
        missing, deadline = {round(each * 1000) for each in times}, time.monotonic() + 10
        while missing and time.monotonic() < deadline:
            missing -= {fix[1] for _, fix in crew.link.events()}
        self.heard += _RATE - len(missing)
        receiver.settimeout(10)
        with suppress(TimeoutError):
            while self.relayed_bytes < self.sent_bytes:
                self.relayed_bytes += len(receiver.recv(65536))


def _work(crew: Crew, sky: _Sky, phones: list[_Phone], seconds: int, flood: bool = False) -> int:
    """With a point every half minute. Gives the free heap afterwards."""
    going = [True]
    with ThreadPoolExecutor() as pool, ExitStack() as lines:
        following = [pool.submit(phone.follow, going) for phone in phones]
        try:
            for second in range(seconds):
                sky.second(crew)
                if second % 30 == 10:
                    phones[0].ask("/api/command", {"do": "measure", "key": str(sky.seconds)})
                if flood:
                    address = ("127.0.0.1", phones[0].url.port or 80)
                    line = lines.enter_context(socket.create_connection(address, 120))
                    with suppress(ConnectionError):
                        line.sendall(_FLOODS[second % len(_FLOODS)])
        finally:
            going.clear()
            lines.close()
        for each in following:
            each.result()
    sky.second(crew)
    time.sleep(0.5)  # for the last connections to close
    crew.link.request("design")  # at its end the loader drops what the last requests had loaded
    return free_heap(crew.link)


def _list_mountpoints(crew: Crew, sky: _Sky, phone: _Phone, port: int) -> None:
    caster = {"host": "127.0.0.1", "port": port, "user": "", "password": "", "tls": False}
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(phone.ask, "/api/command", {"do": "mountpoints", "caster": caster})
        while not asked.done():
            sky.second(crew)
    listing = json.loads(asked.result())["ok"]
    print(f"Listed {len(listing['mountpoints'])} of {listing['total']} mountpoints meanwhile")


def main() -> None:
    minutes = int(sys.argv[1]) if sys.argv[1:] else 60
    runtime, sky = find_runtime(Path(os.environ["TRIGPOINT_MICROPYTHON_F32"])), _Sky()
    runtime = replace(runtime, command=(*runtime.command, "-X", "heapsize=400K"))
    with ExitStack() as stack:
        flash = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        config = stack.enter_context(page_config(None))
        crew = stack.enter_context(
            crew_at_work(
                runtime, flash, more=["page", PROBE], program=probed_program(), page=config
            )
        )
        push(crew.link, "pack", site_pack())
        push_settings(crew.link, {"stale_after_ms": 10_000, "epochs": 5, "pole_height_dmm": 0})
        port = stack.enter_context(LoopbackServer(sky.cast)).port
        crew.link.request("ntrip", caster=parse_url(f"ntrip://127.0.0.1:{port}/M").message())
        phones = [_Phone(page_address(crew.link)) for _ in range(2)]

        free = []
        for _ in range(6):
            free.append(_work(crew, sky, phones, 10 * minutes))
            print(f"{sky.seconds // 60:3} minutes: {free[-1]} bytes free", flush=True)
        _list_mountpoints(crew, sky, phones[1], port)
        free.append(_work(crew, sky, phones, 120, flood=True))
        print(f"After 120 idle, endless and tokenless connections: {free[-1]} bytes free")
        points = phones[1].ask("/api/job?format=csv").count(b"\n") - 1
        failures = [s for s in crew.link.request("status")["services"].values() if "failures" in s]
    wanted = 6 * len(range(10, 10 * minutes, 30)) + 4
    print(f"Epochs: {sky.heard} of {_RATE * sky.seconds}. Points in the CSV: {points} of {wanted}")
    print(f"Corrections: {sky.relayed_bytes} of {sky.sent_bytes} bytes")
    print(f"Phones' requests: {sum(p.requests for p in phones)}. Failed services: {failures}")
    whole = (sky.heard, sky.relayed_bytes, points) == (_RATE * sky.seconds, sky.sent_bytes, wanted)
    has_grown = min(free) < free[0] - _NOISE_BYTES
    sys.exit(bool(not whole or failures or has_grown))


if __name__ == "__main__":
    main()
