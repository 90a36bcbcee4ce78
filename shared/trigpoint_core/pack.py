"""Reads a site pack: easting, northing and geoid height from latitude, longitude and height.

The file stays open and is read a tile at a time, so it may be far larger than memory.
docs/packs.md gives the format.
"""

import json
import struct
from array import array
from binascii import crc32
from math import sqrt

from trigpoint_core import status
from trigpoint_core.native import const
from trigpoint_core.pack_tiles import ONE, RESULT, NodeLayer, PackError, TileLayer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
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

_MINUTES_AROUND = const(21_600)
_BLOCK_BYTES = const(512)


class Pack:
    """A site pack in a seekable binary file. Opening checks the header; ``verify`` checks all."""

    easting_dmm: "int | None" = None
    northing_dmm: "int | None" = None
    N_dmm: "int | None" = None
    sigma_N_dmm: "int | None" = None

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
        self._south_minutes, self._south_fraction = fields[2:4]
        self._west_minutes, self._west_fraction = fields[4:6]
        self._last_north, self._last_east, sigma_dmm = fields[6:9]
        self._sections = fields[30:]
        self.point_count = fields[35]
        if (
            length > MAX_BYTES
            or max(fields[6:8]) > MAX_MINUTES * STEPS_PER_MINUTE + 1
            or not fields[9]
            or not (fields[12] or fields[21])
        ):
            raise PackError("the pack's header is damaged")
        self._constant_sigma_dmm = sigma_dmm if sigma_dmm >= 0 else None
        self._plane: Any = self._tiles(fields[9:12], 4)
        self._surface = self._tiles(fields[12:15], 1)
        self._sigma = self._tiles(fields[15:18], 2)
        self._validity = self._tiles(fields[18:21], 1)
        self._nodes = NodeLayer(file, fields[21], fields[22:30]) if fields[21] else None
        self._point = array("i", [0] * 5)
        self._based_on = -1
        self._base_easting = self._base_northing = 0
        self.name = self.info.get("name")
        if not isinstance(self.name, str):
            raise PackError("the pack's description is damaged")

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
        offset = self._sections[4]
        for _ in range(self.point_count):
            count = int.from_bytes(self._read(offset, 2), "little")
            row = self._json(offset + 2, count, MAX_POINT_BYTES, list)
            offset += 2 + count
            if len(row) != len(POINT_KEYS) or not (
                all(isinstance(text, str) for text in (row[0], row[1], row[5]))
                and all(length is None or isinstance(length, int) for length in row[2:5])
            ):
                raise PackError("a point of the pack is damaged")
            yield dict(zip(POINT_KEYS, row))

    def verify(self) -> "Iterator[None]":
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
        self.easting_dmm = self.northing_dmm = self.N_dmm = self.sigma_N_dmm = None
        lat_minutes -= self._south_minutes
        lon_minutes = (lon_minutes - self._west_minutes) % _MINUTES_AROUND
        if not 0 <= lat_minutes <= MAX_MINUTES + 1 or lon_minutes > MAX_MINUTES + 1:
            return status.OUTSIDE_PACK
        lat_fraction -= self._south_fraction
        lon_fraction -= self._west_fraction
        north = lat_minutes * STEPS_PER_MINUTE + (lat_fraction >> 8)
        east = lon_minutes * STEPS_PER_MINUTE + (lon_fraction >> 8)
        if not (0 <= north <= self._last_north and 0 <= east <= self._last_east):
            return status.OUTSIDE_PACK
        point = self._point
        point[0] = north
        point[1] = east
        point[2] = lat_fraction & 255
        point[3] = lon_fraction & 255
        if h_dmm is not None and LOWEST_DMM <= h_dmm <= HIGHEST_DMM:
            point[4] = ONE + (h_dmm << 2)
            lacking = 0
        else:
            point[4] = ONE
            lacking = self._flags
        try:
            if not lacking & PLANE_NEEDS_HEIGHT:
                self._locate_on_plane(point)
            if not self._locate_on_geoid(point):
                return status.NO_GEOID_DATA
        except (PackError, OSError, OverflowError):
            self.easting_dmm = self.northing_dmm = self.N_dmm = self.sigma_N_dmm = None
            return status.DAMAGED_PACK
        if not lacking:
            return status.OK
        if lacking & GEOID_NEEDS_HEIGHT:
            self.N_dmm = self.sigma_N_dmm = None
        return status.NO_ALTITUDE if h_dmm is None else status.HEIGHT_OUT_OF_RANGE

    # Tiles give lengths in quarters of a dmm.

    def _locate_on_plane(self, point: "Any") -> None:
        plane = self._plane
        if not plane.find(point):
            raise PackError("the pack's index is damaged")
        state = plane.state
        if plane.loads != self._based_on:
            self._based_on = plane.loads
            self._base_easting = state[RESULT + 2] << BASE_BITS
            self._base_northing = state[RESULT + 3] << BASE_BITS
        self.easting_dmm = self._base_easting + (state[RESULT] + 2 >> 2)
        self.northing_dmm = self._base_northing + (state[RESULT + 1] + 2 >> 2)

    def _locate_on_geoid(self, point: "Any") -> bool:
        layer: Any = self._validity
        if layer is not None and not (layer.find(point) and layer.state[RESULT] > 0):
            return False
        total = 2
        layer = self._nodes
        if layer is not None:
            if not layer.find(point):
                return False
            total += layer.state[RESULT]
        layer = self._surface
        if layer is not None:
            if not layer.find(point):
                return False
            total += layer.state[RESULT]
        sigma_dmm = self._constant_sigma_dmm
        layer = self._sigma
        if layer is not None:
            if not layer.find(point):
                return False
            sigma_dmm = max(layer.state[RESULT] + 2 >> 2, 0)
            by_height = layer.state[RESULT + 1] + 2 >> 2
            if by_height:
                sigma_dmm = int(sqrt(4 * (sigma_dmm * sigma_dmm + by_height * by_height))) + 1 >> 1
        self.N_dmm = total >> 2
        self.sigma_N_dmm = sigma_dmm
        return True
