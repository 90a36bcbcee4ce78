"""Stand-ins for each make of receiver. Each keeps its settings, and its stream follows them.

They share no code with trigpoint's set-up: pyubx2 reads the u-blox commands and writes the
replies. The other makes' replies have the form of real ones.
"""

import io
import random
import re
import select
import socket
import time
from contextlib import contextmanager, suppress

import pyubx2

from trigpoint.board.desktop.background import in_background
from trigpoint.board.desktop.synthetic_receiver import sentence


class MockReceiver:
    """`settings` are in force, and `saved` are what a power cut leaves."""

    def __init__(self, **settings):
        self.factory = self.defaults() | settings
        self.settings, self.saved = dict(self.factory), dict(self.factory)
        self.has_fix = True
        self.refuses = self.ignores = None  # a pattern of commands
        self.commands = []
        self.out = b""
        self._unread = b""
        self._ms = 43_200_000

    def power_cycle(self):
        self.settings = dict(self.saved)

    def lose_setup(self):
        self.saved = dict(self.factory)
        self.power_cycle()

    def feed(self, data):
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            if (text := line.strip().decode("latin-1")) and not self._fits(self.ignores, text):
                self.obey(text)

    def _fits(self, pattern, text):
        return bool(pattern and re.search(pattern, text))

    def tick(self):
        """Send one epoch."""
        self._ms += self.period_ms - self._ms % self.period_ms
        seconds = self._ms // 1000
        utc = f"{seconds // 3600}{seconds // 60 % 60:02d}{self._ms % 60_000 / 1000:05.2f}"
        angle, height = self.decimals
        place = f"{4730.12345678:.{angle}f},N,0{1900.87654321:.{angle}f},E"
        heights = f"{201.23456:.{height}f},M,{40.12345:.{height}f},M"
        bodies = {
            "RMC": f"GNRMC,{utc},A,{place},0.0,,150626,,,R",
            "GGA": f"GNGGA,{utc},{place},4,18,0.7,{heights},1.0,0001",
            "GST": f"GNGST,{utc},0.1,0.01,0.01,0,0.010,0.010,0.020",
            "EPE": "PQTMEPE,2,0.010,0.010,0.020,0.014,0.024",
        }
        if not self.has_fix:
            bodies |= {"RMC": f"GNRMC,{utc},V,,,,,,,,,,N", "GST": f"GNGST,{utc},,,,,,,"}
            bodies["GGA"] = f"GNGGA,{utc},,,,,0,00,99.99,,,,,,"
        self.out += b"".join(sentence(body) for name, body in bodies.items() if self.sends(name))

    @property
    def baud(self):
        return self.settings["baud"]

    @property
    def period_ms(self):
        return self.settings["period"]

    def sends(self, name):
        return bool(self.settings.get(name))


class Unknown(MockReceiver):
    decimals = (5, 1)

    def defaults(self):
        return {"baud": 9600, "period": 1000, "GGA": 1, "RMC": 1}

    def obey(self, text):
        self.commands.append(text)


class Ublox(MockReceiver):
    """`version` is a whole MON-VER frame, in place of a synthetic one."""

    def __init__(self, model="ZED-F9P", port="UART1", tells_port=True, version=None, **settings):
        super().__init__(**settings)
        self.port, self.tells_port = port, tells_port
        texts = [b"FWVER=HPG 1.32", b"MOD=" + model.encode()]
        payload = b"EXT CORE".ljust(40, b"\0") + b"".join(text.ljust(30, b"\0") for text in texts)
        self.version = version or self._frame("MON", "MON-VER", payload=payload)

    def defaults(self):
        settings = {"CFG_RATE_MEAS": 1000, "CFG_UART1_BAUDRATE": 38400, "CFG_UART2_BAUDRATE": 38400}
        for port in ("UART1", "UART2", "USB"):
            settings |= {f"CFG_MSGOUT_NMEA_ID_{name}_{port}": 1 for name in ("GGA", "RMC")}
            settings[f"CFG_{port}OUTPROT_NMEA"] = int(port != "UART2")
        return settings

    @property
    def baud(self):
        return self.settings.get(f"CFG_{self.port}_BAUDRATE")

    @property
    def period_ms(self):
        return self.settings["CFG_RATE_MEAS"]

    @property
    def decimals(self):
        return (7, 3) if self.settings.get("CFG_NMEA_HIGHPREC") else (5, 1)

    def sends(self, name):
        on = self.settings.get(f"CFG_MSGOUT_NMEA_ID_{name}_{self.port}")
        return on and self.settings[f"CFG_{self.port}OUTPROT_NMEA"]

    def _frame(self, kind, name, **fields):
        return pyubx2.UBXMessage(kind, name, pyubx2.GET, **fields).serialize()

    def feed(self, data):
        self._unread += data
        while (start := self._unread.find(b"\xb5\x62")) >= 0:
            end = start + 8 + int.from_bytes(self._unread[start + 4 : start + 6], "little")
            if len(self._unread) < end:
                return
            raw, self._unread = self._unread[start:end], self._unread[end:]
            mode = pyubx2.SET if len(raw) > 8 else pyubx2.POLL
            self.obey(pyubx2.UBXReader(io.BytesIO(raw), msgmode=mode, quitonerror=2).read()[1])

    def obey(self, message):
        if message.identity == "MON-VER":
            self.out += self.version
        elif message.identity == "MON-COMMS":
            number = {"UART1": 2, "UART2": 3, "USB": 4}[self.port] * self.tells_port
            self.out += self._frame("MON", "MON-COMMS", outputPort=number)
        elif not self._fits(self.ignores, str(message)):
            assert message.identity == "CFG-VALSET" and message.ram
            values = {name: value for name, value in vars(message).items() if "CFG_" in name}
            assert values and all(name in pyubx2.UBX_CONFIG_DATABASE for name in values)
            self.commands.append(values)
            after = self.settings | values
            clash = after.get("CFG_NMEA_HIGHPREC") and (
                after.get("CFG_NMEA_COMPAT") or after.get("CFG_NMEA_LIMIT82")
            )
            good = not clash and not self._fits(self.refuses, str(message))
            if good:
                self.settings = after
                self.saved |= values if message.flash else {}
            self.out += self._frame("ACK", "ACK-ACK" if good else "ACK-NAK", clsID=6, msgID=0x8A)


class Unicore(MockReceiver):
    """On its COM2. It is silent as it comes."""

    decimals = (8, 4)

    def __init__(self, model="UM980", **settings):
        super().__init__(**settings)
        self.model = model

    def defaults(self):
        return {"baud": 115200, "period": 1000, "mode": "BASE"}

    def obey(self, text):
        more, result = "", "OK"
        if self._fits(self.refuses, text):
            result = "PARSING FAILED GRAMMAR ERROR"
        elif text == "VERSIONA":
            more = (
                f'#VERSIONA,97,GPS,FINE,2343,4,0,0,18,813;"{self.model}","R4.10Build11833"*00\r\n'
            )
        elif text == "CONFIG":
            for port, baud in enumerate((115200, self.baud, 115200), 1):
                more += f"$CONFIG,COM{port},CONFIG COM{port} {baud}*23\r\n"
        elif not self._change(text):
            result = "PARSING FAILD NO MATCHING FUNC"
        self.out += f"$command,{text},response: {result}*45\r\n{more}".encode("latin-1")

    def _change(self, text):
        if found := re.fullmatch(r"GP(GGA|RMC|GST|GSA|GSV) (1|0\.[125])", text):
            self.settings[found[1]] = 1
            if found[1] == "GGA":
                self.settings["period"] = round(1000 * float(found[2]))
        elif found := re.fullmatch(r"CONFIG COM2 (\d+)", text):
            self.settings["baud"] = int(found[1])
        elif text in ("MODE ROVER", "MODE ROVER SURVEY"):
            self.settings["mode"] = text[5:]
        elif text == "UNLOG":
            self.settings |= dict.fromkeys(("GGA", "RMC", "GST"), 0)
        elif text == "SAVECONFIG":
            self.saved = dict(self.settings)
        else:
            return False
        self.commands.append(text)
        return True


class Quectel(MockReceiver):
    """Its mode, rate and baud rate take effect at the restart after they are saved."""

    def __init__(self, firmware="LG290P03AANR01A06S", has_gst=True, **settings):
        self.firmware, self.has_gst = firmware, has_gst
        self.is_lc29h = firmware.startswith("LC29H")
        super().__init__(**settings)
        self.pending = {}

    def defaults(self):
        baud, period = (115200, 1000) if self.is_lc29h else (460800, 100)
        return {"baud": baud, "period": period, "mode": 1, "GGA": 1, "RMC": 1, "input": "00000005"}

    @property
    def decimals(self):
        return self.settings.get("decimals", (6, 3))

    def sends(self, name):
        return self.settings["mode"] == 1 and super().sends(name)

    def obey(self, text):
        if not text.startswith("$P"):
            return
        assert sentence(text[1:-3]).strip() == text.encode()
        name, *fields = text[1:-3].split(",")
        if name in ("PQTMSRR", "PAIR023"):
            assert self.is_lc29h == (name == "PAIR023")
            self.power_cycle()
        elif name == "PQTMVERNO":
            self.out += sentence(f"PQTMVERNO,{self.firmware},2024/04/30,10:53:07")
        elif fields[:1] == ["R"]:
            values = {"PQTMCFGRCVRMODE": self.settings["mode"], "PQTMCFGUART": "2,460800,8,0,1,0"}
            values["PQTMCFGPROT"] = f"1,2,{self.settings['input']},00000005"
            self.out += sentence(f"{name},OK,{values[name]}")
        else:
            good = not self._fits(self.refuses, text) and self._change(name, fields)
            self.commands.append(text)
            if name.startswith("PAIR"):
                self.out += sentence(f"PAIR001,{name[4:]},1")
                self.out += sentence(f"PAIR001,{name[4:]},{0 if good else 4}")
            else:
                self.out += sentence(f"{name},{'OK' if good else 'ERROR,1'}")

    def _change(self, name, fields):
        match [name, *fields]:
            case ["PQTMSAVEPAR"]:
                self.saved = self.settings | self.pending
            case ["PQTMCFGRCVRMODE", "W", mode]:
                self.pending["mode"] = int(mode)
            case ["PAIR050", period] | ["PQTMCFGFIXRATE", "W", period]:
                self.pending["period"] = int(period)
                return self.settings["mode"] == 1
            case ["PAIR864", "0", "0", baud] | ["PQTMCFGUART", "W", baud]:
                self.pending["baud"] = int(baud)
            case ["PQTMCFGMSGRATE", "W", "PQTMEPE", rate, "2"]:
                self.settings["EPE"] = int(rate)
            case ["PQTMCFGMSGRATE", "W", kind, rate] if kind != "GST" or self.has_gst:
                self.settings[kind] = int(rate)
            case ["PAIR062", number, rate] if int(number) < 6:
                self.settings[("GGA", "GLL", "GSA", "GSV", "RMC", "VTG")[int(number)]] = int(rate)
            case ["PQTMCFGNMEADP", "W", _, angle, height, _, _, _]:
                self.settings["decimals"] = (int(angle), int(height))
            case ["PQTMCFGPROT", "W", "1", "2", protocols, "00000005"]:
                self.settings["input"] = protocols
            case _:
                return False
        return True


class Septentrio(MockReceiver):
    """It is silent as it comes. With `input="RTCMv3"` it takes commands only after ten S."""

    def __init__(self, model="mosaic-X5", port="COM1", **settings):
        super().__init__(**settings)
        self.model, self.port = model, port

    def defaults(self):
        return {"baud": 115200, "digits": 0, "input": "auto", "mode": "Static"}

    @property
    def baud(self):
        return self.settings["baud"] if self.port.startswith("COM") else None

    @property
    def decimals(self):
        return (5 + self.settings["digits"], 2 + self.settings["digits"])

    def streams(self, name, port):
        streams = [value for key, value in self.settings.items() if key.startswith("Stream")]
        return [period for on, names, period in streams if on == port and name in names]

    @property
    def period_ms(self):
        return min(self.streams("GGA", self.port), default=1000)

    def sends(self, name):
        return bool(self.streams(name, self.port))

    def obey(self, text):
        if text == "S" * 10:
            self.settings["input"], reply = "CMD", ""
        elif self.settings["input"] == "RTCMv3":
            return
        elif text == "lstInternalFile,Identification":
            reply = f"$R; {text}\r\n---->\r\n$-- BLOCK 1 / 2\r\n"
            reply += f'    <hwplatform product="{self.model}"\r\n name="GRB0051">\r\n---->\r\n'
            reply += '$-- BLOCK 2 / 2\r\n    <firmware version="4.14.4" date="231130">\r\n'
        elif self._fits(self.refuses, text):
            reply = f"$R? {text.partition(',')[0]}: Not authorized!\r\n"
        elif self._change(text.split(",")):
            self.commands.append(text)
            reply = f"$R: {text}\r\n"
        else:
            reply = f"$R? {text}: Invalid command!\r\n"
        self.out += f"{reply}{self.port}>".encode("latin-1")

    def _change(self, words):
        match words:
            case ["spm", "Rover", "all", "auto"]:
                self.settings["mode"] = "Rover"
            case ["snp", digits, "Nominal", "off"]:
                self.settings["digits"] = int(digits)
            case ["sdio", _, "auto", "+NMEA"]:
                self.settings["input"] = "auto"
            case ["scs", "COM1", baud]:
                self.settings["baud"] = int(baud.removeprefix("baud"))
            case ["sno", stream, port, names, interval]:
                periods = {"sec1": 1000, "msec500": 500, "msec200": 200, "msec100": 100}
                self.settings[stream] = (port, names.split("+"), periods[interval])
            case ["eccf", "Current", "Boot"]:
                self.saved = dict(self.settings)
            case _:
                return False
        return True


class SimulatedLine:
    """A serial line to a mock, on a clock of its own. At another baud rate it carries noise."""

    name = "line"
    through_controller = False

    def __init__(self, receiver, baud=115200):
        self.receiver, self.baud = receiver, baud
        self.written = b""
        self.damage = lambda data: data
        self._now = self._next_epoch = 0.0

    def _agrees(self):
        return None in (self.baud, self.receiver.baud) or self.baud == self.receiver.baud

    def now(self):
        return self._now

    def write(self, data):
        self.written += data
        if self._agrees():
            self.receiver.feed(data)

    def read(self):
        self._now += 0.05
        if self._now >= self._next_epoch:
            self._next_epoch = self._now + self.receiver.period_ms / 1000 - 0.001
            self.receiver.tick()
        data, self.receiver.out = self.receiver.out[:600], self.receiver.out[600:]
        return self.damage(data) if self._agrees() else random.Random(data).randbytes(len(data))

    def set_baud(self, baud):
        self.baud = baud

    def keep(self, model):
        pass


def _serve(receiver, wire, read, write, stop):
    next_epoch = 0.0
    while not stop.is_set():
        if select.select([wire], [], [], 0.02)[0]:
            if not (data := read(4096)):
                return
            receiver.feed(data)
        if time.monotonic() >= next_epoch:
            next_epoch = time.monotonic() + receiver.period_ms / 1000
            receiver.tick()
        data, receiver.out = receiver.out, b""
        write(data)


def serving(work):
    def run(stop):
        with suppress(OSError):
            work(stop)

    return in_background(run)


def on_wire(receiver, wire):
    """The mock, in real time, on a connected socket."""
    return serving(lambda stop: _serve(receiver, wire, wire.recv, wire.sendall, stop))


@contextmanager
def on_socket(receiver):
    """The mock, in real time, for one client after another. Gives its URL."""

    def accept(stop):
        while not stop.is_set():
            if select.select([server], [], [], 0.05)[0]:
                with server.accept()[0] as wire, suppress(OSError):
                    _serve(receiver, wire, wire.recv, wire.sendall, stop)

    with socket.create_server(("127.0.0.1", 0)) as server, serving(accept):
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
