"""Synthetic journals of topographic surveys, with the truth that they were made from."""

import io
import math
from functools import cache

from pyproj import Transformer

from tools.crew import PEG, site_pack
from trigpoint.controller.job import read_job
from trigpoint.demos import site
from trigpoint_core.calibration.book import OPTIONS, ControlBook, fingerprint
from trigpoint_core.fit import finish
from trigpoint_core.fit.observed import fit_observed
from trigpoint_core.formats.frames import encode
from trigpoint_core.pack.reader import Pack
from trigpoint_core.survey.reduction import reduce
from trigpoint_core.topo.derived import derive
from trigpoint_core.units import DEGREE

_GRID = Transformer.from_crs(4326, site.CRS, always_xy=True)
EAST, NORTH = (round(value) for value in _GRID.transform(PEG.lon, PEG.lat))


@cache
def pack_bytes():
    return site_pack(gnss_frame="EPSG:4326", geoid_sigma=0.01)


def truth(x, y, H=None):
    """A place on the grid. The ground slopes evenly."""
    return [EAST + x, NORTH + y, 900 + 0.02 * x - 0.01 * y if H is None else H]


def degrees(x, y):
    return _GRID.transform(EAST + x, NORTH + y, direction="INVERSE")


def dmm(place):
    return [round(value * 1e4) for value in place]


class Day:
    """Writes records as a controller does. ``pole`` is the setting, and ``true_pole`` the pole."""

    def __init__(self, unit="m", **site_keys):
        self.pack = Pack(io.BytesIO(pack_bytes()))
        self.records, self.unit, self.count = [], unit, 0
        self.pole = self.true_pole = 2.0
        self.calibration = self.fit = None
        self.add({"type": "journal", "version": 1, "id": "synthetic"})
        keys = ("name", "crs", "frame", "geoid", "transformation")
        described = {key: self.pack.info[key] for key in keys} | {"doubts": []}
        self.add({"type": "site", "pack": self.pack.crc} | described | site_keys)

    def add(self, record):
        self.records.append(record | {"n": len(self.records)})
        return self.records[-1]

    def observe(self, x, y, H=None):
        lon, lat = degrees(x, y)
        h = truth(x, y, H)[2] + float(site.geoid_height(lat, lon)) + self.true_pole - self.pole
        record = {"lat": round(lat * DEGREE), "lon": round(lon * DEGREE), "h_dmm": round(h * 1e4)}
        record |= {"time": [20260615, 28_800_000 + 40_000 * len(self.records)], "base": 1}
        record |= {"fix": [4, 18, 1000], "epochs": 5, "sigma": [99, 150], "spread": [20, 30]}
        record |= {"pole": [round(self.pole * 1e4), 0], "pdop": 142, "unit": self.unit}
        reduce(record, self.pack, self.calibration)
        return record | {"calibration": self.fit}

    def _named(self, record, code, keys):
        self.count += 1
        return self.add(record | {"type": "point", "point": str(self.count), "code": code} | keys)

    def point(self, x, y, code="", H=None, **keys):
        return self._named(self.observe(x, y, H), code, keys)

    def offset(self, recipe, sources, code, **keys):
        record = derive(recipe, sources, self.pack, self.calibration)
        return self._named(record | {"calibration": self.fit, "unit": self.unit}, code, keys)

    def check(self, x, y, off=(0, 0, 0), tolerance=(300, 500)):
        known = dmm(value - miss for value, miss in zip(truth(x, y), off, strict=True))
        aim = {"type": "check", "target": "K", "known": known, "tolerance": list(tolerance)}
        return self.add(self.observe(x, y) | aim)

    def calibrate(self, to_known, reach=100, ids="ABCD", **options):
        """Measure control points, whose known places are ``to_known`` of their true ones."""
        book = ControlBook()
        for id, (x, y) in zip(ids, [(-1, -1), (1, -1), (1, 1), (-1, 1)], strict=False):
            known = dmm(to_known(*truth(x * reach, y * reach)))
            aim = {"type": "control", "id": id, "known": known, "frame": "EPSG:4326"}
            record = self.observe(x * reach, y * reach)
            book.read(self.add(record | aim | {"grid": record.pop("result")}))
        options = {name: rule[0] for name, rule in OPTIONS.items()} | options
        fit = finish(fit_observed(book.controls, self.pack, options))
        record = {"type": "calibration", "origin": "control", "frame": "EPSG:4326"}
        record |= {"pack": self.pack.crc, "options": options, "summary": fit.summary()}
        record |= {"controls": fingerprint(book.controls), "calibration": fit.calibration.to_dict()}
        self.calibration, self.fit = fit.calibration, self.add(record)["n"]

    def job(self, folder, name="day.job"):
        (folder / name).write_bytes(b"".join(map(encode, self.records)))
        return read_job(folder / name)


BEND = [(20 + 8 * math.sin(angle), 8 - 8 * math.cos(angle)) for angle in (0, 0.7, math.pi / 2)]


def street(**options):
    """Two kerbs measured zigzag, one with a bend, then a house, a wall, a tree and an invert."""
    day = Day(**options)
    day.check(-6, 4, (0.004, -0.003, 0.008))
    for x in (0, 10):
        day.point(x, 0, "KERB1" + " ST" * (x == 0))
        day.point(x, -6, "kerb2")
    day.point(*BEND[0], "KERB1 ARC")
    day.point(20, -6, "KERB2 GULLY")
    day.point(*BEND[1], "KERB1")
    day.point(*BEND[2], "KERB1")
    day.point(34, -6, "KERB2 END")
    day.point(28, 20, "KERB1 END")
    corners = [day.point(4, 6, "BLDG1 ST RECT"), day.point(16, 6, "BLDG1")]
    day.point(13, 14, "BLDG1")
    for x, y, command in ((1, 17, " ST"), (9, 17, ""), (9, 23, ""), (1, 23, " CLS")):
        day.point(x, y, "WALL1" + command)
    tapes = {"method": "tapes", "distances": [50_000, 97_468], "right": True}
    day.offset(tapes, corners, "TREE", attributes={"species": "oak"}, note="leaning")
    cover = day.point(24, -3, "MH")
    day.offset({"method": "vertical", "up": -18_500}, [cover], "INVERT")
    return day
