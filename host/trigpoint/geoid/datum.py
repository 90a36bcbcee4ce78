"""Geoids are looked up at GNSS positions, so a map grid's own datum has to be left behind."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer

from trigpoint.crs import from_lat_lon, metres_per_unit
from trigpoint.geoid.stored import Array


def to_gnss_frame(crs: CRS | None, lat: Array, lon: Array) -> tuple[Array, Array]:
    """WGS 84 from degrees on the datum of the grid that they were read in, if they were.

    An old datum lies 100 m or more from WGS 84, over which a geoid rises by millimetres.
    """
    if crs is None:
        return lat, lon
    unit = metres_per_unit(crs)
    easting, northing = from_lat_lon(crs, lat, lon)
    lon, lat = _transformer(crs).transform(easting / unit, northing / unit)
    return np.where(np.isfinite(lat), lat, np.nan), np.where(np.isfinite(lon), lon, np.nan)


@lru_cache(maxsize=1)
def _transformer(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs.to_2d(), "EPSG:4326", always_xy=True)
