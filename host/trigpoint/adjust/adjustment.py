"""The result of an adjustment: the transformation, its quality, and the points that it left out."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from trigpoint.adjust import storage
from trigpoint.adjust.engine import Solution, UndeterminedError, solve
from trigpoint.adjust.outliers import METHODS, Screening
from trigpoint.adjust.residual_tests import local_residuals
from trigpoint.adjust.selection import Choice
from trigpoint.adjust.transformation import Transformation
from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats, Mask
from trigpoint.terminal import Progress, no_progress

if TYPE_CHECKING:
    from trigpoint.adjust.distortion.fitting import Distribution


@dataclass(frozen=True, repr=False)
class Adjustment:
    """A fitted transformation, with its residuals and the results of its tests.

    Get one from ``trigpoint.fit_transformation``. Its arrays have a row for every control point,
    in the order given, whether the point was kept or rejected.

    Attributes
    ----------
    outliers
        The name of the method that looked for bad points.
    distribution
        None, unless the residuals were distributed. Then ``distribution.scores`` is a dict of
        each method's RMS error, in metres, at control points that its fit had not seen.
    screening
        What the outlier method found. ``screening.values`` and ``screening.limits`` are each
        point's test value and limit.
    transformation, solution, choice
        The inner parts: what is applied and saved, the least-squares fit to the kept points, and
        the tests that chose the model.

    Examples
    --------
    >>> import trigpoint
    >>> source = [(0, 0), (100, 0), (100, 100), (0, 100), (50, 50), (20, 70)]
    >>> target = [(10, 20), (110, 20), (110, 120), (10, 120), (60.5, 70), (30, 90)]
    >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
    >>> fit.model, fit.degrees_of_freedom, fit.kept.tolist()
    ('similarity', 6, [True, True, True, True, False, True])
    >>> print(f"{fit.residuals[4, 0]:.3f}")
    -0.500
    """

    transformation: Transformation
    solution: Solution
    """The plain least-squares fit to the kept points."""
    outliers: str
    screening: Screening
    choice: Choice | None
    distribution: "Distribution | None" = None

    def __repr__(self) -> str:
        return f"Adjustment(model={self.model!r}, m0={self.m0!r}, rejected={self.rejected!r})"

    @property
    def model(self) -> str:
        """The name of the model that was fitted, such as ``similarity``."""
        return self.transformation.model

    @property
    def model_reason(self) -> str | None:
        """Why ``model="auto"`` chose this model, in words. It is None if you named the model."""
        return self.choice.reason if self.choice else None

    @property
    def m0(self) -> float | None:
        """The standard deviation of one coordinate of unit weight, as the residuals show it.

        It is √(vᵀPv / f) in metres, for the residuals v, weights P and degrees of freedom f. It
        is None if f is 0.
        """
        return self.solution.m0

    @property
    def sigma0(self) -> float | None:
        """The standard deviation that was expected of a coordinate of unit weight, or None."""
        return self.solution.control.sigma0

    @property
    def degrees_of_freedom(self) -> int:
        """The number of coordinates of the kept points, less the number of parameters."""
        return self.solution.degrees_of_freedom

    @property
    def ids(self) -> list[str]:
        """The names of all the control points."""
        return self.solution.control.ids

    @property
    def kept(self) -> Mask:
        """An array that is true for each control point in the fit, and false for a rejected one."""
        return self.solution.kept

    @property
    def rejected(self) -> list[int]:
        """The rows of the rejected control points, counted from 0."""
        return self.screening.rejected

    @property
    def residuals(self) -> Floats:
        """Each control point's transformed coordinates less its target, in metres.

        In a 3D fit whose target is geographic or a map grid, the axes are east, north and up.
        """
        return local_residuals(self.solution)

    @property
    def parameters(self) -> dict[str, float]:
        """The model's parameters by name, as ``trigpoint adjust`` prints them."""
        return self.transformation.parameters

    @property
    def proj(self) -> str | None:
        """A PROJ pipeline that does what ``apply`` does.

        It is None for the projective model and for distributed residuals, which none can hold.
        """
        return self.transformation.proj

    @property
    def notes(self) -> list[str]:
        """The fit's warnings. Read them before you rely on the result."""
        return list(self.transformation.warnings)

    @cached_property
    def before(self) -> Solution | None:
        """The fit to all points, before any was rejected; None if it has no solution."""
        if not self.rejected:
            return self.solution
        try:
            return solve(self.solution.model, self.solution.control)
        except UndeterminedError:
            return None

    def apply(self, points: ArrayLike) -> Floats:
        """Transform points from the source system to the target.

        This extrapolates beyond the control without warning, so check ``covers`` too.

        Parameters
        ----------
        points
            One point or an array of points, in the same form as the fit's ``source``.
            A 2D transformation passes a third column through unchanged.

        Returns
        -------
        array
            The points in the target system, in the shape that was given.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> fit.apply([(50, 50), (20, 70)]).round(4).tolist()
        [[60.0, 70.0], [30.0, 90.0]]
        """
        return self.transformation.apply(points)

    def inverse(self, points: ArrayLike) -> Floats:
        """Transform points from the target system back to the source.

        This undoes ``apply`` exactly. It is not a second fit in the other direction.

        Parameters
        ----------
        points
            One point or an array of points, in the same form as the fit's ``target``.

        Returns
        -------
        array
            The points in the source system. A row is NaN if no source point leads there.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> fit.inverse((60, 70)).round(4).tolist()
        [50.0, 50.0]
        """
        return self.transformation.inverse(points)

    def covariance(self, points: ArrayLike) -> Floats:
        """Give the error that the transformation adds to transformed points.

        It is A·C·Aᵀ, where C is the covariance of the parameters, and A holds the derivatives of
        a transformed point by them. With distributed residuals, it is instead the error found at
        unseen control points, to which the model's error is added outside the control. A point's
        own error is never included.

        Parameters
        ----------
        points
            One point or an array of points, in the same form as the fit's ``source``.

        Returns
        -------
        array
            A covariance matrix in m² for each point. It is NaN if there is no m0 and no σ0.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100)]
        >>> target = [(10.02, 20), (109.98, 20), (110.02, 120), (9.98, 120)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> covariance = fit.covariance([(50, 50), (1000, 50)])
        >>> (covariance[:, 0, 0] ** 0.5).round(3).tolist()
        [0.01, 0.135]
        """
        return self.transformation.covariance(points)

    def covers(self, points: ArrayLike) -> Mask:
        """Tell whether points lie inside the convex hull of the control points that were kept.

        Parameters
        ----------
        points
            One point or an array of points, in the same form as the fit's ``source``.

        Returns
        -------
        array
            True for each point that is inside. For the others, ``apply`` extrapolates.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> fit.covers([(50, 50), (150, 50)]).tolist()
        [True, False]
        """
        return self.transformation.covers(points)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the transformation to a file, for ``trigpoint adjust`` and ``trigpoint pack``.

        Parameters
        ----------
        path
            The file to write, whose name must end in ``.json``. An existing file is replaced.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> fit.save("old-to-new.json")
        >>> import json, pathlib
        >>> json.loads(pathlib.Path("old-to-new.json").read_bytes())["model"]
        'similarity'
        """
        storage.save_transformation(self.transformation, Path(path))

    def m0_of(self, kept: Mask) -> float | None:
        """Give the m0 that the same model would have on another choice of control points.

        Parameters
        ----------
        kept
            A boolean array that is true for each control point to use.

        Returns
        -------
        float or None
            m0 in metres, or None if those points leave no degrees of freedom.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100), (50, 50), (20, 70)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120), (60.5, 70), (30, 90)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> import numpy as np
        >>> round(fit.m0, 3), round(fit.m0_of(np.full(6, True)), 3)
        (0.0, 0.161)
        """
        try:
            return solve(self.solution.model, self.solution.control, kept).m0
        except UndeterminedError:
            return None

    def compare(self, progress: Progress = no_progress) -> dict[str, Screening | str]:
        """Run every outlier method on the control points, each at its default level.

        Parameters
        ----------
        progress
            A function that is called with the current step's name and the share done, 0 to 1.

        Returns
        -------
        dict
            For each method's name, its result, whose ``rejected`` lists the rows that it rejects.
            A method that cannot be used has a sentence that says why in place of a result.

        Examples
        --------
        >>> import trigpoint
        >>> source = [(0, 0), (100, 0), (100, 100), (0, 100), (50, 50), (20, 70)]
        >>> target = [(10, 20), (110, 20), (110, 120), (10, 120), (60.5, 70), (30, 90)]
        >>> fit = trigpoint.fit_transformation(source, target, sigma0=0.02)
        >>> results = fit.compare()
        >>> results["baarda"].rejected, results["none"].rejected
        ([4], [])
        """
        verdicts: dict[str, Screening | str] = {}
        for done, (name, method) in enumerate(METHODS.items()):
            progress(f"outlier method {name}", done / len(METHODS))
            if name == "auto" and self.distribution is not None:
                from trigpoint.adjust.distortion.screening import against_neighbours

                method = against_neighbours
            try:
                verdicts[name] = method(self.solution.model, self.solution.control, None)
            except TrigpointError as error:
                verdicts[name] = error.cause
        return verdicts
