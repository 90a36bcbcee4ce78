"""The core's pack reader, for the host's files and floats."""

from os import PathLike

from trigpoint.site.compiled_file import open_verified
from trigpoint_core.pack.reader import MAX_BYTES, Pack
from trigpoint_core.units import DEGREE, METRE, MINUTE


def open_pack(path: str | PathLike[str]) -> Pack:
    """The pack at ``path``, held in memory, with its CRC checked."""
    return open_verified(path, Pack, MAX_BYTES)


def locate_degrees(pack: Pack, lat: float, lon: float, h: float | None) -> str:
    """``Pack.locate`` from degrees and metres."""
    lat_minutes, lat_fraction = divmod(round(lat * DEGREE), MINUTE)
    lon_minutes, lon_fraction = divmod(round(lon * DEGREE), MINUTE)
    h_dmm = None if h is None else round(h * METRE)
    return pack.locate(lat_minutes, lat_fraction, lon_minutes, lon_fraction, h_dmm)
