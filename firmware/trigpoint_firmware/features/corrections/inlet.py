"""Lets one source's frames through to the receiver, and knows how that source is doing."""

from binascii import a2b_base64

from trigpoint_core.native import const
from trigpoint_core.nmea.scan import GGA
from trigpoint_core.rtcm.baseline import baseline_m
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.loader import Part, borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_TICK_MS = const(500)
_WINDOW_MS = const(5000)  # over which the stream's rate is measured
_GONE_MS = const(10_000)
_FORGOTTEN_MS = const(60_000)
_QUEUE_HIGH = const(500)  # bytes; the rest of a burst waits in the network stack, outside the heap
_LONGEST_HOLD_MS = const(1000)
_BITS_PER_BYTE = const(11)  # ten, and one to spare, since a line that is full cannot catch up
_NETWORK_TYPES = (1014, 1015, 1016, 1017, 1030, 1031, 1032, 1034, 1035, 1037, 1038, 1039)


class Inlet:
    """A source has a ``route``, such as ``relay``, and a name, such as a caster's mountpoint.

    Frames of two bases must not mix, so a source keeps the inlet until it has sent none for 10 s.
    ``gga`` is the receiver's own, for a caster; it is empty while there is no position.
    ``latest`` has its last frame of each type that describes the base. ``base``, ``frame``,
    ``moved_dmm`` and ``unrecorded`` are what ``features.corrections.base`` makes of those.
    """

    def __init__(self, controller: "Controller", bases: list[int]) -> None:
        features = controller.features
        self.controller = controller
        self.bases = bases
        self.fix = features["rover"].fix
        self.receiver = features["rover"].receiver
        self.records_in_a_row = 0  # of bases, with no observation between them
        self.unrecorded = False
        self._state = "off"
        self._words = ""
        self._held_ms = 0
        self._begin("", "")
        self.gga = self._last_gga = b""  # the second lacks its $ and checksum
        self.receiver.on_sentence(self._keep_gga)
        features["survey"].before_record.append(self._before_record)
        controller.on_close.append(self._close_job)
        controller.warners.append(self._flow_warning)
        controller.warners.append(self._base_warning)
        if "field" in features:
            features["field"].details.append(self._baseline_row)
        controller.supervisor.service("corrections", self._watch)

    def _begin(self, route: str, source: str) -> None:
        self.route, self.source = route, source
        self.network = self._changed = self._dropping = False
        self.latest: dict[int, bytes] = {}
        self.base: Message | None = None
        self.frame: Message = {}
        self._frames = self._bytes = self._rate = self._steady_rate = 0
        self.moved_dmm: int | None = None  # until the job has been searched for a move
        self._heard = self._reported = ticks_ms()
        self._dropped_before = self.receiver.dropped
        self._flowing = False

    def _claim(self, route: str, source: str, has_frames: bool) -> bool:
        if route != self.route:
            idle = self._state in ("off", "stopped")
            if self._flowing or not (has_frames or idle):
                return False
        if route != self.route or source != self.source:
            self._begin(route, source)
        self._reported = ticks_ms()
        return True

    def _set_state(self, state: str) -> None:
        if state != self._state:
            self._words = borrow("core.ntrip.words").WORDS.get(state, "")
            self._state = state

    def tell(self, route: str, source: str, state: str, network: bool = False) -> bool:
        """Report a source's state, every few seconds. False if another source has the inlet."""
        if not self._claim(route, source, False):
            return False
        self.network = self.network or network
        self._set_state(state)
        return True

    def switch_off(self, route: str) -> None:
        """The source on ``route`` has ended on purpose."""
        if route == self.route or not self._flowing:
            self._begin("", "")
            self._set_state("off")

    def offer(self, frame: bytes, route: str, source: str) -> None:
        """Pass on a whole frame with a good CRC, unless another source has the inlet."""
        if not self._claim(route, source, True):
            return
        self.receiver.send_correction(frame)
        self._heard, self._flowing = self._reported, True
        self._state, self._words = "streaming", ""
        self._frames += 1
        self._bytes += len(frame)
        number = frame[3] << 4 | frame[4] >> 4
        if number in (1005, 1006, 1033, 1300, 1302):
            if frame != self.latest.get(number):
                self._changed = True
                self.latest[number] = frame
                if number == 1006:  # a 1005 that is kept is then always the newer of the two
                    self.latest.pop(1005, None)
        elif number in _NETWORK_TYPES and not self.network:
            self.network = self._changed = True

    async def await_room(self) -> None:
        """Let the receiver's line take a burst, before more of it is read.

        A line that is always behind is not waited for, since the stream would grow old upstream.
        """
        if not self.receiver.queued:
            self._held_ms = 0
        while self.receiver.queued > _QUEUE_HIGH and self._held_ms < _LONGEST_HOLD_MS:
            self._held_ms += 20
            await sleep_ms(20)

    async def take_relayed(self, request: "Message") -> "Message":
        """The command ``rtcm``. The PC has checked each frame's CRC, and the link has its own."""
        source, state = request["source"], request["state"]
        if not (isinstance(source, str) and isinstance(state, str)) or len(source + state) > 240:
            raise Refusal("a source and its state are short text")
        for text in request["frames"]:
            frame = a2b_base64(text)
            if len(frame) < 8 or int.from_bytes(frame[:3], "big") != 0xD30000 + len(frame) - 6:
                raise Refusal("that is not a whole RTCM 3 frame")
            await self.await_room()
            self.offer(frame, "relay", source)
        if state == "off":
            self.switch_off("relay")
        else:
            self.tell("relay", source, state, bool(request.get("network")))
        other = self.source if self._flowing and self.route != "relay" else None
        return {"gga": self.gga.decode(), "other_source": other}

    def baseline_m(self) -> int | None:
        return baseline_m(self.base["ecef_dmm"], self.fix) if self.base else None

    def _keep_gga(self, kind: int, length: int) -> None:
        if kind == GGA:
            self._last_gga = bytes(memoryview(self.receiver.reader.line)[:length])

    def _whole_gga(self) -> bytes:
        body, checksum = self._last_gga if self.fix.quality else b"", 0
        for byte in body:
            checksum ^= byte
        return body and b"$" + body + b"*%02X\r\n" % checksum

    async def _watch(self) -> None:
        window, dropped, pack = ticks_ms(), self.receiver.dropped, None
        site = self.controller.features["site"]
        while True:
            await sleep_ms(_TICK_MS)
            self.gga = self._whole_gga()
            self._flowing &= age_ms(self._heard) < _GONE_MS
            quiet_ms = age_ms(self._reported)
            if quiet_ms > _FORGOTTEN_MS and self.fix.quality == 4:  # RTK by the receiver's radio
                self.switch_off(self.route)
            elif quiet_ms > _GONE_MS and self.route:
                self._set_state("stopped")
            if age_ms(window) >= _WINDOW_MS:
                rate = self._bytes * 1000 // age_ms(window)
                self._steady_rate = min(rate, self._rate)  # one fast window is a backlog arriving
                self._dropping = self.receiver.dropped > dropped
                window, dropped, self._rate, self._bytes = (
                    ticks_ms(),
                    self.receiver.dropped,
                    rate,
                    0,
                )
            if self.latest and (self._changed or site.pack is not pack):
                await self._review_base()
                self._changed, pack = False, site.pack

    async def _review_base(self) -> None:
        """Apart from ``_watch``, whose variables would keep the module in memory for good."""
        await self.controller.ready.wait()
        async with Part("features.corrections.base") as code:
            await code.follow(self)

    def _before_record(self, record: "Message") -> None:
        self.records_in_a_row = 0
        if self._changed or self.unrecorded:
            borrow("features.corrections.base").review(self)
            self.records_in_a_row = 0
        if record["type"] == "check":  # the crew now knows what the move has done
            self.moved_dmm = 0

    def _close_job(self) -> None:
        self._changed = True
        self.records_in_a_row, self.moved_dmm = 0, None

    def _is_line_slow(self) -> bool:
        baud = self.receiver.baud
        return baud is not None and self._steady_rate * _BITS_PER_BYTE > baud

    def _baud_needed(self) -> int | None:
        """The baud rate that the corrections need; None if the receiver's port is fast enough."""
        if not self._is_line_slow():
            return None
        for rate in (19_200, 38_400, 57_600, 115_200, 230_400, 460_800):
            if rate >= self._steady_rate * _BITS_PER_BYTE:
                return rate
        return 921_600

    def _flow_warning(self) -> str:
        if self._words:
            return self._words
        if self._is_line_slow():
            return "Baud too low for RTCM"
        return "RTCM is being dropped" * self._dropping

    def _base_warning(self) -> str:
        if self.moved_dmm:
            return "Base moved " + self.controller.features["survey"].with_unit(self.moved_dmm, 2)
        return "Base frame not pack's" if "frame_differs" in self.frame else ""

    def _baseline_row(self) -> str:
        metres = self.baseline_m() if self._flowing else None
        if metres is None or self.base is None:
            return ""
        name = "Virtual base" if self.base["virtual"] else "Baseline"
        return "%s %d.%02d km" % ((name,) + divmod((metres + 5) // 10, 100))

    def report(self) -> "Message":
        report = {
            "state": self._state,
            "route": self.route,
            "source": self.source,
            "frames": self._frames,
            "dropped": self.receiver.dropped - self._dropped_before,
            "bytes_per_second": self._rate,
            "age_ms": age_ms(self._heard) if self._frames else None,
            "baud_needed": self._baud_needed(),
            "base": self.base,
            "baseline_m": self.baseline_m(),
            "moved_dmm": self.moved_dmm,
        }
        report.update(self.frame)
        return report
