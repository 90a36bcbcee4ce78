"""Gives the core's NTRIP client a socket and a clock. Nothing here makes the survey wait."""

from trigpoint_core.native import const
from trigpoint_core.ntrip import states
from trigpoint_core.ntrip.caster import checked, name_of
from trigpoint_core.ntrip.client import Client
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_diff, ticks_ms
from trigpoint_firmware.features.ntrip import SETTING
from trigpoint_firmware.features.ntrip.line import POLL_MS, Line
from trigpoint_firmware.loader import tidy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_READ_BYTES = const(512)
_IDLE_MS = const(250)


class Calls:
    """Follows the caster that the settings name."""

    def __init__(self, controller: "Controller") -> None:
        features = controller.features
        self._caster = checked(controller.settings.values[SETTING][0])
        self._name = name_of(self._caster)
        self._client = Client(self._caster)
        self._inlet = features["corrections"].inlet()
        self._wifi = features["wifi"]
        self._tls = features.get("tls")
        self._ended = ticks_ms()  # when the last call ended

    async def run(self) -> None:
        client = self._client
        while True:
            if self._wifi.address is None and client.wait_ms is not None:
                client.state = states.NO_WIFI
            elif client.state == states.NO_WIFI:
                client.state = states.CONNECTING
            self._tell()
            if client.state == states.NO_WIFI or self._wait_ms() != 0:
                await sleep_ms(_IDLE_MS)
                continue
            try:
                await self._call()
            except MemoryError:
                client.fail(states.NO_MEMORY)
            finally:
                client.hung_up()
                self._ended = ticks_ms()

    def _wait_ms(self) -> int | None:
        wait_ms = self._client.wait_ms
        return None if wait_ms is None else max(0, wait_ms - age_ms(self._ended))

    def _tell(self) -> None:
        self._inlet.tell("caster", self._name, self._client.state, self._caster["network"])

    async def _call(self) -> None:
        line = Line()
        try:
            failure = await self._connect(line)
            if failure:
                self._client.fail(failure)
            else:
                tidy()  # so that garbage is collected more often if little memory is left
                await self._stream(line)
        finally:
            line.close()

    async def _connect(self, line: Line) -> str | None:
        """Send the request, or give the state that says why not."""
        failure = await line.reach(self._wifi.device, self._caster, self._pause)
        if failure:
            return failure
        request = self._client.begin(self._inlet.gga)
        if not self._caster["tls"]:
            line.queue(request)
            return None
        if self._tls is None:  # the board was flashed without TLS after the caster was set
            return states.NO_MEMORY
        return await self._tls(line, self._caster["host"], request, self._pause)  # type: ignore[no-any-return]

    async def _pause(self) -> None:
        self._tell()
        await sleep_ms(POLL_MS)

    async def _stream(self, line: Line) -> None:
        client, inlet = self._client, self._inlet
        ticked = ticks_ms()
        while client.connected:
            if self._wifi.address is None:
                client.fail(states.NO_WIFI)
                return
            began = ticks_ms()
            try:
                count = self._pass_on(line)
                if count == 0:
                    return
                line.queue(client.tick(ticks_diff(began, ticked), inlet.gga))
                line.flush()
            except OSError:
                return
            ticked = began
            self._tell()
            await line.rest(began, count)
            await inlet.await_room()

    def _pass_on(self, line: Line) -> int | None:
        """Read once, and give the count of bytes: None if none have come, and 0 at the end."""
        data = line.read(_READ_BYTES)
        for frame in self._client.receive(data or b""):
            self._inlet.offer(frame, "caster", self._name)
        return None if data is None else len(data)

    def report(self) -> "Message":
        client, caster = self._client, self._caster
        wait_ms = None if client.connected or client.state == states.NO_WIFI else self._wait_ms()
        return {
            "caster": {"name": self._name, "user": caster["user"], "tls": caster["tls"]},
            "state": client.state,
            "calls": client.calls,
            "retry_s": (wait_ms + 999) // 1000 if wait_ms else None,
        }
