"""Local geoids from GNSS/levelling benchmarks: fit, judge, store and apply them."""

from trigpoint.geoid.fitting import fit_geoid
from trigpoint.geoid.model import GeoidModel, load_geoid, open_geoid

__all__ = ["GeoidModel", "fit_geoid", "load_geoid", "open_geoid"]
