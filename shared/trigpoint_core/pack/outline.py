"""The edge of a pack's area, whose sides are curves on its grid."""

from trigpoint_core.floats import FLOAT_BITS
from trigpoint_core.units import DEGREE, METRE, MINUTE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from trigpoint_core.pack.reader import Pack


def outline(pack: "Pack", steps: int) -> "Iterator[tuple[int, int]]":
    """Easting and northing of ``steps`` places a side, anticlockwise from the south-west corner."""
    info = pack.info
    # The area is stated in floats. This angle is taken off each side, to outweigh their rounding.
    inside = 600 if FLOAT_BITS == 64 else 360_000
    west, south, east, north = [int(degrees * DEGREE) for degrees in info["area"]]
    west, south, north = west + inside, south + inside, north - inside
    east += 360 * DEGREE * (east < west) - inside
    h_dmm = int(sum(info.get("height_range") or [0]) * METRE / 2)
    corners = [(south, west), (south, east), (north, east), (north, west), (south, west)]
    for (lat, lon), (to_lat, to_lon) in zip(corners, corners[1:]):
        for step in range(steps):
            up = divmod(lat + (to_lat - lat) * step // steps, MINUTE)
            along = divmod(lon + (to_lon - lon) * step // steps, MINUTE)
            pack.locate(up[0], up[1], along[0], along[1], h_dmm)
            if pack.easting_dmm is not None and pack.northing_dmm is not None:
                yield pack.easting_dmm, pack.northing_dmm
