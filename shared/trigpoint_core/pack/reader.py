"""Reads a site pack: easting, northing and geoid height from latitude, longitude and height.

The file stays open and is read a tile at a time, so it may be far larger than memory.
docs/reference/packs.md gives the format.
"""

import json
import struct
from array import array
from binascii import crc32

from trigpoint_core.formats import frames
from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const, micropython, ptr32
from trigpoint_core.pack.tiles import ONE, NodeLayer, PackError, TileLayer, evaluate
from trigpoint_core.survey import status
from trigpoint_core.units import MINUTE, root_sum_square

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

MAGIC = b"TRIGPACK"
VERSION = const(1)
PREFIX = "<8sHII"  # magic, version, CRC of all that follows the prefix, CRC of the header
PREFIX_BYTES = const(18)
# Size, flags, corner, last steps, constant sigma; four tile layers; the nodes; three sections.
HEADER = "<IH4i2Ii" + "I2B" * 4 + "I" + "2qIB" * 2 + "6I"
HEADER_BYTES = const(128)

PLANE_NEEDS_HEIGHT = const(1)
GEOID_NEEDS_HEIGHT = const(2)
LOWEST_DMM = const(-10_000_000)
HIGHEST_DMM = const(100_000_000)
MAX_MINUTES = const(1800)  # a side of the area; its steps then stay small integers
MAX_BYTES = const(1 << 26)
MAX_INFO_BYTES = const(4096)
MAX_DEFINITION_BYTES = const(1 << 18)
MAX_POINT_BYTES = const(1024)
BASE_BITS = const(12)  # a tile's easting and northing count from a multiple of 4096 dmm
STEPS_PER_MINUTE = const(390_625)
POINT_KEYS = ("kind", "id", "easting_dmm", "northing_dmm", "H_dmm", "code")

_ANGLE_BITS = const(43)  # hold four turns
_MINUTES_AROUND = const(21_600)
_BLOCK_BYTES = const(512)
_BOUNDS = const(5)  # the words of a point before these are those that `evaluate` reads


@micropython.viper
def _to_steps(point: ptr32, minutes: int, fraction: int, axis: int) -> int:
    """Put an angle into ``point`` as steps from the pack's corner. Not zero if it is outside.

    From ``_BOUNDS`` on, ``point`` has three pairs, north first: minutes from the corner up to a
    full turn, the corner's fraction, and the last step.
    """
    minutes += point[_BOUNDS + axis]
    while minutes >= _MINUTES_AROUND:
        minutes -= _MINUTES_AROUND
    if minutes < 0:
        minutes += _MINUTES_AROUND
    if minutes | (MAX_MINUTES + 1 - minutes) < 0:
        return 1
    fraction -= point[_BOUNDS + 2 + axis]
    steps = minutes * STEPS_PER_MINUTE + (fraction >> 8)
    point[axis] = steps
    point[2 + axis] = fraction & 255
    return (steps | (point[_BOUNDS + 4 + axis] - steps)) >> 31


def _withhold(position: "Any", reason: str) -> str:
    position.origin = position.N_dmm = position.sigma_N_dmm = None
    return reason


def _is_description(info: "dict[str, Any]") -> bool:
    """Whether it has what the controller reads from it, and can be sent over the link."""
    try:
        frames.encode(info)
    except ValueError:
        return False
    system = {"name": str, "code": (str, None)}
    crs = dict(system, axes=([str, str], [str, str, str]))
    frame = dict(system, epoch=(float, int, None))
    ground, doubts = ({"combined": (float, int)}, ...), ([{"code": str, "text": str}], ...)
    return fits(info, {"name": str, "crs": crs, "frame": frame, "ground": ground, "doubts": doubts})


class Pack:
    """A site pack in a seekable binary file. Opening checks the header; ``verify`` checks all."""

    easting_dmm: "int | None" = None
    northing_dmm: "int | None" = None
    N_dmm: "int | None" = None
    sigma_N_dmm: "int | None" = None
    origin: "tuple[int, int] | None"
    east: int
    north: int

    def __init__(self, file: "Any") -> None:
        self._file = file
        length = file.seek(0, 2)
        if self._read(0, min(length, len(MAGIC))) != MAGIC:
            raise PackError("this is not a site pack")
        _, version, self.crc, header_crc = struct.unpack(PREFIX, self._read(0, PREFIX_BYTES))
        if version != VERSION:
            raise PackError(
                "the pack has format %d, and this trigpoint reads format %d; update it"
                % (version, VERSION)
            )
        header = self._read(PREFIX_BYTES, HEADER_BYTES)
        if crc32(header) != header_crc:
            raise PackError("the pack's header is damaged")
        fields = struct.unpack(HEADER, header)
        self.size, self._flags = fields[:2]
        if length != self.size:
            raise PackError("the pack has %d bytes, and should have %d" % (length, self.size))
        south, south_fraction, west, west_fraction, last_north, self._last_east = fields[2:8]
        sigma_dmm = fields[8]
        self._sections = fields[30:]
        self.point_count = fields[35]
        if (
            length > MAX_BYTES
            or max(fields[6:8]) > MAX_MINUTES * STEPS_PER_MINUTE + 1
            or not (0 <= south_fraction < MINUTE and 0 <= west_fraction < MINUTE)
            or not fields[9]
            or not (fields[12] or fields[21])
        ):
            raise PackError("the pack's header is damaged")
        south, west = -south % _MINUTES_AROUND, -west % _MINUTES_AROUND
        bounds = [south, west, south_fraction, west_fraction, last_north, self._last_east]
        self._point = array("i", [0] * _BOUNDS + bounds)
        self._constant_sigma_dmm = sigma_dmm if sigma_dmm >= 0 else None
        self._plane: Any = self._tiles(fields[9:12], 4)
        validity = self._tiles(fields[18:21], 1)
        nodes = NodeLayer(file, fields[21], fields[22:30]) if fields[21] else None
        surface = self._tiles(fields[12:15], 1)
        sigma = self._tiles(fields[15:18], 2)
        # Laid out for `place`, where each attribute and call costs a Pico 3 to 20 microseconds.
        geoid = (validity, nodes, surface, sigma)
        last: Any = self._plane
        for layer in geoid:
            if layer:
                last.following = layer
                last = layer
        absent = ((1,), (0,), (0,), None)
        self._results: Any = [one.state if one else absent[i] for i, one in enumerate(geoid)]
        self._origin = (0, 0)  # of the plane's tile
        info = self.info
        if not _is_description(info):
            raise PackError("the pack's description is damaged")
        self.name: str = info["name"]
        self.is_ground = "ground" in info

    def _tiles(self, fields: "tuple[int, ...]", outputs: int) -> "TileLayer | None":
        if not fields[0]:
            return None
        return TileLayer(self._file, fields[0], outputs, (fields[1], fields[2]), self._last_east)

    def _read(self, offset: int, count: int) -> bytes:
        try:
            self._file.seek(offset)
            data: bytes = self._file.read(count)
        except (OSError, OverflowError):
            raise PackError("the pack cannot be read")
        if len(data) != count:
            raise PackError("the pack is cut short")
        return data

    def _json(self, offset: int, count: int, limit: int, kind: type) -> "Any":
        try:
            value = json.loads(self._read(offset, count)) if count <= limit else None
        except (ValueError, RuntimeError, MemoryError):  # the last two: nested without end
            value = None
        if not isinstance(value, kind):
            raise PackError("the pack's description is damaged")
        return value

    @property
    def info(self) -> "dict[str, Any]":
        """What the pack holds and where it came from. It is read from the file on each use."""
        return self._json(self._sections[0], self._sections[1], MAX_INFO_BYTES, dict)

    def definitions(self) -> "dict[str, str]":
        """The long texts, for the host: ``crs_wkt``, ``frame_wkt`` and PROJ's ``pipeline``."""
        return self._json(self._sections[2], self._sections[3], MAX_DEFINITION_BYTES, dict)

    def points(self) -> "Iterator[dict[str, Any]]":
        """The control and stake-out points, one at a time. An absent coordinate is None."""
        for _, point in self.placed_points():
            yield point

    def placed_points(self, start: int = 0) -> "Iterator[tuple[int, dict[str, Any]]]":
        """As ``points``, with each one's offset. From such an offset, the caller must count."""
        offset = start or self._sections[4]
        for _ in range(self.point_count):
            count = int.from_bytes(self._read(offset, 2), "little")
            row = self._json(offset + 2, count, MAX_POINT_BYTES, list)
            if len(row) != len(POINT_KEYS) or not (
                all(isinstance(text, str) for text in (row[0], row[1], row[5]))
                and all(length is None or isinstance(length, int) for length in row[2:5])
            ):
                raise PackError("a point of the pack is damaged")
            yield offset, dict(zip(POINT_KEYS, row))
            offset += 2 + count

    def verify(self) -> "Generator[None, None, None]":
        """Check the CRC of the whole file, yielding after each small block."""
        crc = 0
        for offset in range(PREFIX_BYTES, self.size, _BLOCK_BYTES):
            crc = crc32(self._read(offset, min(_BLOCK_BYTES, self.size - offset)), crc)
            yield None
        if crc != self.crc:
            raise PackError("the pack is damaged: its CRC is wrong")

    def locate(
        self,
        lat_minutes: int,
        lat_fraction: int,
        lon_minutes: int,
        lon_fraction: int,
        h_dmm: "int | None",
    ) -> str:
        """Set easting, northing, N and its sigma, each None where there is none. Never raises."""
        self.lat_minutes, self.lat_fraction = lat_minutes, lat_fraction
        self.lon_minutes, self.lon_fraction = lon_minutes, lon_fraction
        self.h_dmm = h_dmm
        found = self.place(self)
        origin = self.origin
        self.easting_dmm = origin[0] + self.east if origin else None
        self.northing_dmm = origin[1] + self.north if origin else None
        return found

    def coordinates(self, lat: int, lon: int, h_dmm: int) -> "tuple[str, list[Any]]":
        """The status of an observation, and its easting, northing and H, or None for each."""
        if (abs(lat) | abs(lon)) >> _ANGLE_BITS:  # machine code would wrap it, or loop for long
            return status.OUTSIDE_PACK, [None] * 3
        found = self.locate(*(divmod(lat, MINUTE) + divmod(lon, MINUTE) + (h_dmm,)))
        H_dmm = h_dmm - (self.N_dmm or 0) if found == status.OK else None
        return found, [self.easting_dmm, self.northing_dmm, H_dmm]

    def place(self, position: "Any") -> str:
        """As ``locate``, from and to a fix's attributes. Within a tile it allocates nothing."""
        point = self._point
        if _to_steps(point, position.lat_minutes, position.lat_fraction, 0) or _to_steps(
            point, position.lon_minutes, position.lon_fraction, 1
        ):
            return _withhold(position, status.OUTSIDE_PACK)
        h_dmm = position.h_dmm
        if h_dmm is not None and not LOWEST_DMM <= h_dmm <= HIGHEST_DMM:
            h_dmm = None
        point[4] = ONE + (h_dmm << 2) if h_dmm else ONE
        layer = self._plane
        while not evaluate(layer.record, layer.state, point):
            layer = layer.following
            if layer is None:
                return self._give(position, status.OK, h_dmm)
        return self._give(position, self._recover(layer), h_dmm)

    def _recover(self, layer: "Any") -> str:
        """Load the tiles that this layer and those after it lack, and return the status."""
        point = self._point
        try:
            while layer is not None:
                outcome = evaluate(layer.record, layer.state, point)
                found = not outcome or layer.recover(outcome, point)
                if layer is self._plane:
                    if not found:
                        return status.DAMAGED_PACK
                    self._origin = (layer.state[2] << BASE_BITS, layer.state[3] << BASE_BITS)
                elif not found:
                    return status.NO_GEOID_DATA
                layer = layer.following
        except (PackError, OSError, OverflowError):
            return status.DAMAGED_PACK
        return status.OK

    def _give(self, position: "Any", found: str, h_dmm: "int | None") -> str:
        """Hand over the layers' results. Tiles give lengths in quarters of a dmm."""
        if found == status.DAMAGED_PACK:
            return _withhold(position, found)
        lacking = self._flags if h_dmm is None else 0
        results = self._plane.state
        position.origin = None if lacking & PLANE_NEEDS_HEIGHT else self._origin
        position.east = results[0] + 2 >> 2
        position.north = results[1] + 2 >> 2
        results = self._results
        if found != status.OK or results[0][0] <= 0:
            position.N_dmm = position.sigma_N_dmm = None
            return status.NO_GEOID_DATA
        position.N_dmm = results[1][0] + results[2][0] + 2 >> 2
        sigma = results[3]
        if sigma is None:
            position.sigma_N_dmm = self._constant_sigma_dmm
        else:
            position.sigma_N_dmm = root_sum_square(sigma[0] + 2 >> 2, sigma[1] + 2 >> 2)
        if not lacking:
            return found
        if lacking & GEOID_NEEDS_HEIGHT:
            position.N_dmm = position.sigma_N_dmm = None
        return status.NO_ALTITUDE if position.h_dmm is None else status.HEIGHT_OUT_OF_RANGE
