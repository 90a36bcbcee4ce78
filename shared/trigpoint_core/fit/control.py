"""From control pairs to a calibration, with everything that is wrong with it named.

Positions and heights are fitted and tested apart, so a point can lose one and keep the other.

>>> from trigpoint_core.fit import finish
>>> pairs = [Pair("A", 0, 0, 500, 0), Pair("B", 1000000, 0, 1000500, 0)]
>>> fit = finish(fit_control(pairs, sigma0=0.01))
>>> fit.horizontal.figures["scale_ppm"], [problem.code for problem in fit.problems]
(0.0, ['untested'])
"""

from trigpoint_core.calibration.applied import SCALE_TOLERANCE
from trigpoint_core.fit.geometry import bounded_calibration, coincident, convex_hull
from trigpoint_core.fit.linear import AFFINE, MINIMAL, PLANE, RIGID, SHIFT, SIMILARITY, LinearModel
from trigpoint_core.fit.part import Part
from trigpoint_core.fit.snooping import AMBIGUOUS, NO_CONSENSUS, UNTESTED, PointTest
from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from trigpoint_core.calibration.applied import Calibration, Hull
    from trigpoint_core.fit import Steps

HORIZONTAL_MODELS = (SIMILARITY, RIGID, AFFINE, SHIFT, "auto")
VERTICAL_MODELS = (SHIFT, PLANE, "none")
HORIZONTAL = "horizontal"
VERTICAL = "vertical"

NOTE = const(0)
UNSAFE = const(1)  # there is a fit to look at, but it must not go into force
FATAL = const(2)  # there is no fit

_MOST_TILT_PPM = const(1000)
_MOST_M0 = 0.3  # on a rover, where no prior says otherwise
_NARROW = 0.02  # width over length


class Pair:
    """Source x, y, z and target X, Y, Z as integers; targets and heights in dmm, sigmas in metres.

    X and Y are None for a point known in height only, and Z for one known in position only.
    """

    def __init__(
        self,
        id: str,
        x: int | None,
        y: int | None,
        X: int | None,
        Y: int | None,
        z: int | None = None,
        Z: int | None = None,
        sigma: float | None = None,
        sigma_z: float | None = None,
        enabled: bool = True,
    ) -> None:
        self.id = id
        self.x, self.y, self.z = x, y, z
        self.X, self.Y, self.Z = X, Y, Z
        self.sigma, self.sigma_z = sigma, sigma_z
        self.enabled = enabled


class Problem:
    def __init__(self, code: str, part: str, level: int, ids: "Sequence[str]" = ()) -> None:
        self.code = code
        self.part = part
        self.level = level
        self.ids = ids

    def to_dict(self) -> "dict[str, Any]":
        return {"code": self.code, "part": self.part, "level": self.level, "ids": self.ids}


class Fit:
    """``calibration`` is None after a FATAL problem; ``refusal`` says if it may go into force."""

    def __init__(self, pairs: "Sequence[Pair]") -> None:
        self.pairs = pairs
        self.horizontal: Part | None = None
        self.vertical: Part | None = None
        self.calibration: Calibration | None = None
        self.problems: list[Problem] = []
        self.rows: dict[str, list[int]] = {}  # of each part, in ``pairs``

    def add(self, code: str, part: str, level: int, ids: "Sequence[str]" = ()) -> None:
        self.problems.append(Problem(code, part, level, ids))

    @property
    def refusal(self) -> Problem | None:
        """The first problem that is more than a note. Causes come before their effects."""
        for problem in self.problems:
            if problem.level > NOTE:
                return problem
        return None

    def summary(self) -> "dict[str, Any]":
        return {
            HORIZONTAL: self.horizontal and self.horizontal.summary(),
            VERTICAL: self.vertical and self.vertical.summary(),
            "problems": [problem.to_dict() for problem in self.problems],
        }

    def point(self, index: int) -> "dict[str, Any]":
        """How ``pairs[index]`` fared in each part; None for a part that it was not in."""
        point: dict[str, Any] = {"id": self.pairs[index].id}
        for name, part in ((HORIZONTAL, self.horizontal), (VERTICAL, self.vertical)):
            rows = self.rows[name]
            point[name] = part.point(rows.index(index)) if part and index in rows else None
        return point


def fit_control(
    pairs: "Sequence[Pair]",
    model: str = SIMILARITY,
    sigma0: float | None = None,
    outliers: str = "auto",
    vertical: str = SHIFT,
    sigma0_z: float | None = None,
    scale: float | None = 1.0,
    scale_tolerance: float = SCALE_TOLERANCE,
) -> "Steps[Fit]":
    """Fit the enabled pairs. ``scale`` is the expected dmm per source unit; None allows any.

    ``sigma0`` is the prior standard deviation of one coordinate, in metres of the target system,
    and serves for heights too unless ``sigma0_z`` is given. Model ``auto`` is a similarity unless
    the affinity test asks for an affine fit.
    """
    if model not in HORIZONTAL_MODELS or vertical not in VERTICAL_MODELS:
        raise ValueError("unknown model")
    fit = Fit(pairs)
    placed = fit.rows[HORIZONTAL] = []
    levelled = fit.rows[VERTICAL] = []
    unplaced: list[int] = []
    for row, pair in enumerate(pairs):
        if pair.enabled and pair.x is not None and pair.X is not None:
            placed.append(row)
        if pair.enabled and pair.z is not None and pair.Z is not None and vertical != "none":
            (unplaced if pair.x is None and vertical == PLANE else levelled).append(row)
    if unplaced:
        fit.add("no_position", VERTICAL, NOTE, [pairs[row].id for row in unplaced])
    yield
    if placed or not levelled:
        kind = SIMILARITY if model == "auto" else model
        part = _prepare(fit, HORIZONTAL, kind, sigma0, outliers)
        if part:
            part = yield from _fit_positions(fit, part, model == "auto", scale)
        if part:
            fit.horizontal = part
            yield True
            yield from _judge(fit, HORIZONTAL, part, scale)
            if scale and part.figures and part.model != RIGID:
                _judge_scale(fit, part, scale, scale_tolerance)
    if levelled:
        yield True
        part = _prepare(fit, VERTICAL, vertical, sigma0_z or sigma0, outliers)
        if part and (yield from part.run()):
            fit.vertical = part
            yield True
            yield from _judge(fit, VERTICAL, part, scale)
            if part.figures.get("tilt_ppm", 0) > _MOST_TILT_PPM:
                fit.add("tilt", VERTICAL, UNSAFE)
        elif part:
            fit.add("collinear", VERTICAL, FATAL, part.ids)
    if not any(problem.level == FATAL for problem in fit.problems):
        fit.calibration = yield from _calibration(fit)
    return fit


def _prepare(fit: Fit, name: str, kind: str, sigma0: float | None, outliers: str) -> Part | None:
    pairs: list[Any] = [fit.pairs[row] for row in fit.rows[name]]
    ids = [pair.id for pair in pairs]
    if len(pairs) < MINIMAL[kind]:
        fit.add("too_few", name, FATAL, ids)
        return None
    if name == HORIZONTAL:
        targets = [[pair.X for pair in pairs], [pair.Y for pair in pairs]]
        sigmas = [pair.sigma for pair in pairs]
    else:
        targets = [[pair.Z - pair.z for pair in pairs]]
        sigmas = [pair.sigma_z or pair.sigma for pair in pairs]
    stated = sorted([sigma for sigma in sigmas if sigma])
    if stated and not sigma0:
        sigma0 = stated[len(stated) // 2]
    weights = [(sigma0 / sigma) ** 2 if sigma else 1.0 for sigma in sigmas]
    x, y = [pair.x or 0 for pair in pairs], [pair.y or 0 for pair in pairs]
    return Part(LinearModel(kind, x, y, targets, weights), ids, sigma0, outliers)


def _fit_positions(fit: Fit, part: Part, choose: bool, scale: float | None) -> "Steps[Part | None]":
    linear = part.linear
    tolerance = max(100, int(30_000 * (part.sigma0 or 0)))
    named: set[int] = set()
    enough = True
    for x, y, reach in (
        (linear.x, linear.y, int(tolerance / scale) if scale else 1),
        (linear.targets[0], linear.targets[1], tolerance),
    ):
        twins = yield from coincident(x, y, reach)
        enough = enough and linear.count - len(twins) >= linear.minimal
        for twin in twins:
            named.update(twin)
    if named:
        ids = [part.ids[row] for row in sorted(named)]
        fit.add("coincident", HORIZONTAL, NOTE if enough else FATAL, ids)
    if not enough:
        return None
    if not (yield from part.run()):
        fit.add("collinear", HORIZONTAL, FATAL, part.ids)
        return None
    if (yield from _mirrored(part)):
        fit.add("mirrored", HORIZONTAL, UNSAFE if part.model == AFFINE else FATAL)
        return part if part.model == AFFINE else None
    if choose:
        affine = part.variant(AFFINE)
        conclusive = (yield from affine.run()) and not affine.verdict.doubt
        if conclusive and (yield from affine.test_affinity()) < 0.05:
            return affine
    if part.model in (SIMILARITY, AFFINE):
        probability = yield from part.test_affinity()
        if probability < 0.001 and part.model == SIMILARITY:
            fit.add("affinity", HORIZONTAL, NOTE)
    return part


def _mirrored(part: Part) -> "Steps[bool]":
    """Whether the points fit clearly better with easting and northing swapped."""
    agreed = part.verdict.doubt not in (AMBIGUOUS, NO_CONSENSUS)
    if part.model == AFFINE:
        (a, b, _), (d, e, _) = part.solution.forms
        return agreed and a * e < b * d and part.solution.width > 1e-4
    if len(part.ids) < 3 or part.model == SHIFT:
        return False
    if agreed and part.solution.width > _NARROW and part.m0 is not None:
        size_dmm = 0
        for axis in part.linear.targets:
            kept = [value for value, is_kept in zip(axis, part.kept) if is_kept]
            size_dmm += max(kept) - min(kept)
        if part.m0 * 1e7 < size_dmm:
            return False  # a figure with some width fits to a thousandth of its size
    mirror = part.mirror_image()
    if not (yield from mirror.run()) or mirror.m0 is None or part.m0 is None:
        return False
    if part.sigma0 and not agreed and mirror.verdict.doubt is None:
        return True
    if mirror.used > part.used:
        return mirror.m0 < 3 * part.m0
    # Points along a line fit either way, and a few of them may favour the mirror by chance.
    return part.m0 > (10 if mirror.dof > 2 else 100) * max(mirror.m0, part.sigma0 or 0.001)


def _judge(fit: Fit, name: str, part: Part, scale: float | None) -> "Steps[None]":
    yield from part.describe()
    solution, doubt = part.solution, part.verdict.doubt
    if part.linear.minimal == 3 and solution.width < _NARROW:
        kept = [id for id, is_kept in zip(part.ids, part.kept) if is_kept]
        fit.add("collinear", name, FATAL if solution.width < 1e-4 else UNSAFE, kept)
    elif part.linear.minimal == 2 and part.used > 2 and solution.width < _NARROW:
        fit.add("collinear", name, NOTE)
    if doubt:
        suspects = [part.ids[row] for row in part.verdict.suspects]
        fit.add(doubt, name, NOTE if doubt == UNTESTED else UNSAFE, suspects)
    elif solution.least_redundancy < 0.01 and part.dof:
        weak = [id for id, q in zip(part.ids, solution.redundancies) if q < 0.01]
        fit.add("unchecked", name, NOTE, weak)
    if doubt not in (AMBIGUOUS, NO_CONSENSUS) and part.m0:
        loose = part.m0 > 3 * part.sigma0 if part.sigma0 else scale == 1 and part.m0 > _MOST_M0
        if loose or not PointTest(part.linear, part.sigma0).fits_prior(solution):
            fit.add("noisy", name, UNSAFE if loose else NOTE)


def _judge_scale(fit: Fit, part: Part, expected: float, tolerance: float) -> None:
    figures = part.figures
    for key in ("scale_ppm", "scale_x_ppm", "scale_y_ppm"):
        if key in figures and abs((1 + figures[key] / 1e6) / expected - 1) > tolerance:
            fit.add("scale", HORIZONTAL, UNSAFE)
            return


def _calibration(fit: Fit) -> "Steps[Calibration]":
    """Valid inside the kept positions, and for a plane or heights alone, the kept heights."""
    horizontal, vertical = fit.horizontal, fit.vertical
    hulls: list[Hull] = []
    for name, part in ((HORIZONTAL, horizontal), (VERTICAL, vertical)):
        if part and not (hulls and part.model == SHIFT):
            pairs: list[Any] = [fit.pairs[row] for row, k in zip(fit.rows[name], part.kept) if k]
            hull = yield from convex_hull([(p.x, p.y) for p in pairs if p.x is not None])
            if hull and hull not in hulls:
                hulls.append(hull)
    return bounded_calibration(
        horizontal.solution.forms if horizontal else None,
        vertical.solution.forms[0] if vertical else None,
        hulls,
    )
