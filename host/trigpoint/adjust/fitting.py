"""The whole adjustment: check the control, choose the model, find the bad points, fit the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from trigpoint.adjust import significance, verdict
from trigpoint.adjust.adjustment import Adjustment
from trigpoint.adjust.control import build_control, coordinate_arrays
from trigpoint.adjust.engine import solve
from trigpoint.adjust.frames import frames_for, system_notes
from trigpoint.adjust.geometry import check_geometry, geometry_notes
from trigpoint.adjust.models import POSITION_VECTOR, model_named
from trigpoint.adjust.outliers import method_named
from trigpoint.adjust.selection import choose_model
from trigpoint.adjust.transformation import Transformation
from trigpoint.errors import TrigpointError
from trigpoint.terminal import Progress, no_progress

if TYPE_CHECKING:
    from pyproj import CRS


def fit_transformation(
    source: ArrayLike,
    target: ArrayLike,
    model: str = "similarity",
    outliers: str = "auto",
    sigma0: float | None = None,
    *,
    sigma: ArrayLike | None = None,
    source_sigma: ArrayLike | None = None,
    ids: Sequence[object] | None = None,
    alpha: float | None = None,
    source_crs: "str | CRS | None" = None,
    target_crs: "str | CRS | None" = None,
    convention: str = POSITION_VECTOR,
    distribute: str | None = None,
    smooth: bool = False,
    progress: Progress = no_progress,
) -> Adjustment:
    """Fit a coordinate transformation to points known in two systems, and find the bad ones.

    The parameters minimise vᵀPv, where v are the residuals (transformed less target) of the kept
    points and P their weights. The default model is the similarity, or Helmert transformation::

        X = a·x − b·y + tx,  Y = b·x + a·y + ty

    For 3D points it is the Bursa-Wolf model, ``X = t + (1 + s)·R·x``.

    By default, the search for bad points starts from the fit that most points agree with. It then
    applies Baarda's test to each point if ``sigma0`` is known, and otherwise the tau test. The
    tests follow A. Yaşayan's paper on the robust Helmert transformation. The measures of quality
    follow Y. Şişman and A. Dilaver, *Datum dönüşümünde kalite kontrol*.

    Parameters
    ----------
    source, target
        The same control points in the two systems, as arrays of n rows and 2 or 3 columns. They
        are in metres with east first. If a side's CRS is geographic, its first two columns are
        longitude and latitude in degrees.
    model
        In 2D: ``rigid``, ``similarity``, ``two-scales``, ``two-rotations``, ``affine``,
        ``conformal2``, ``projective``, ``polynomial2`` or ``polynomial3``. In 3D: ``bursa-wolf``
        or ``molodensky-badekas``. ``auto`` takes the simplest that the points do not contradict.
    outliers
        How bad points are found: ``auto``, ``baarda``, ``baarda-coordinate``, ``equivalence``,
        ``tau``, ``t``, ``3sigma``, ``3s0``, ``yasayan``, ``huber``, ``andrews``, ``tukey``,
        ``danish`` or ``fuzzy``. ``none`` keeps every point.
    sigma0
        The standard deviation that you expect of one coordinate, in metres.
    sigma
        The standard deviations of the target points in metres, which set their weights. Give one
        number, one for each point, one for each coordinate, or a covariance matrix in m² for
        each point.
    source_sigma
        The same for the source points, if they have errors too. Both sides are then corrected
        (the Gauss-Helmert model).
    ids
        The points' names, for messages.
    alpha
        The probability that the outlier test raises a false alarm. Each method has a default.
    source_crs, target_crs
        Each side's coordinate reference system, as text such as ``EPSG:4326`` or as a
        ``pyproj.CRS``. A side without one is taken as plain cartesian coordinates.
    convention
        The sign convention of 3D rotations: ``position-vector`` or ``coordinate-frame``.
    distribute
        How to spread a 2D model's residuals over the area, so that each kept point goes exactly
        to its target: ``tin``, ``collocation``, ``multiquadric``, or ``auto`` for the one that
        predicts best. The result's ``m0`` and ``residuals`` still describe the model alone.
    smooth
        With ``distribute``, spread only the distortion that neighbours share, and not each
        point's own noise. The control then no longer fits exactly.
    progress
        A function that is called with the current step's name and the share done, from 0 to 1.

    Returns
    -------
    Adjustment
        The result. Read its ``rejected`` and ``notes`` before you use it.

    Raises
    ------
    TrigpointError
        If the points cannot determine the model, or a parameter is not valid.

    Examples
    --------
    The target is the source shifted by (10, 20), but the point in row 4 is 0.5 m off.

    >>> import trigpoint
    >>> source = [(0, 0), (100, 0), (100, 100), (0, 100), (50, 50), (20, 70)]
    >>> target = [(10, 20), (110, 20), (110, 120), (10, 120), (60.5, 70), (30, 90)]
    >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
    >>> fit.rejected
    [4]
    >>> fit.apply([50, 50]).round(4).tolist()
    [60.0, 70.0]
    """
    method = method_named(outliers)
    if alpha is not None and not 1e-12 <= alpha <= 0.5:
        raise TrigpointError(f"alpha is a probability of at most 0.5, such as 0.001, not {alpha}")
    source, target = coordinate_arrays(source, target)
    if distribute is not None:
        from trigpoint.adjust.distortion.fitting import check_request, distribute_residuals
        from trigpoint.adjust.distortion.screening import against_neighbours

        check_request(distribute, smooth, source.shape[1], len(source))
    elif smooth:
        raise TrigpointError("--smooth needs --distribute")
    frames = frames_for(source, target, source_crs, target_crs)
    control = build_control(source, target, frames, ids, sigma0, sigma, source_sigma)
    # σ0 does not allow for distortion, so in a distorted network every point would fail its test.
    compared = replace(control, sigma0=None) if distribute and outliers == "auto" else control
    choice = choose_model(compared, method, alpha) if model == "auto" else None
    definition = model_named(choice.model if choice else model, control.dimension, convention)
    check_geometry(definition, control)
    if distribute and outliers == "auto":
        method = against_neighbours
    screening = method(definition, control, alpha)

    control = control.centred_on(screening.kept)
    solution = solve(definition, control, screening.kept)
    if not solution.converged:
        raise TrigpointError(
            f"the {definition.name} adjustment does not converge on these points; "
            "look for wrongly paired points, or choose another model"
        )
    distribution = (
        distribute_residuals(solution, distribute, smooth, progress) if distribute else None
    )
    notes = verdict.doubts(solution, screening, distribution) + geometry_notes(solution, frames)
    notes += system_notes(source[screening.kept], target[screening.kept], frames)
    unit_sigma = significance.unit_sigma(solution)
    transformation = Transformation(
        definition,
        solution.parameters,
        control.origins,
        None if unit_sigma is None else unit_sigma**2 * solution.cofactors,
        control.reduced_source[screening.kept],
        *frames,
        solution.m0,
        tuple(notes),
        verdict.judge(solution, screening, notes).level != "bad",
        distortion=distribution.distortion if distribution else None,
    )
    return Adjustment(transformation, solution, outliers, screening, choice, distribution)
