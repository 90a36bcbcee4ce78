"""Critical values against scipy, with 64-bit and with 32-bit floats."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from tools.runtimes.snippets import run_snippet
from trigpoint_core.fit import statistics

ALPHAS = (0.5, 0.05, 0.001, 1e-5)
DOFS = (1, 2, 3, 5, 28, 97, 1738)


def scipy_noncentrality(alpha, power, dimension):
    limit = stats.chi2.isf(alpha, dimension)
    return optimize.brentq(lambda d: stats.ncx2.sf(limit, dimension, d * d) - power, 0.01, 12)


def cases():
    for alpha in ALPHAS:
        yield "normal_critical", (alpha,), stats.norm.isf(alpha / 2)
    for alpha, dof in product(ALPHAS, DOFS):
        yield "chi_square_critical", (alpha, dof), stats.chi2.isf(alpha, dof)
        yield "chi_square_critical", (0.975, dof), stats.chi2.isf(0.975, dof)
        yield "t_critical", (alpha, dof), stats.t.isf(alpha / 2, dof)
        for size in (1, 2, 3, 12):
            yield "f_critical", (alpha, size, dof), stats.f.isf(alpha, size, dof)
            if dof > size:
                share = stats.beta.isf(alpha, size / 2, (dof - size) / 2)
                yield "tau_critical", (alpha, dof, size), np.sqrt(share * dof / size)
    for arguments in product((0.05, 0.001, 1e-5), (0.5, 0.8, 0.99), (1, 2, 3)):
        yield "noncentrality", arguments, scipy_noncentrality(*arguments)
    for value, dof in product((0.5, 40.0, 900.0), (1, 28, 97)):
        yield "chi_square_log_tail", (value, dof), stats.chi2.logsf(value, dof)
        yield "f_log_tail", (value, 8, dof), stats.f.logsf(value, 8, dof)


def test_against_scipy():
    for name, arguments, expected in cases():
        value = getattr(statistics, name)(*arguments)
        assert value == pytest.approx(expected, rel=1e-9, abs=1e-12), (name, arguments)


def test_against_scipy_on_a_board(runtime):
    code = """
        from trigpoint_core.fit import statistics
        result = [getattr(statistics, name)(*arguments) for name, arguments in given]
    """
    wanted = list(cases())
    values = run_snippet(runtime, code, [case[:2] for case in wanted])
    for (name, arguments, expected), value in zip(wanted, values, strict=True):
        # With 32 bits, ln Γ(869) is itself only good to 5e-4.
        tolerance = 2e-3 if 1738 in arguments else 1e-4
        assert value == pytest.approx(expected, rel=tolerance, abs=1e-6), (name, arguments)


def test_published_values():
    assert statistics.chi_square_critical(0.001, 2) == pytest.approx(13.816, abs=5e-4)
    # Yaşayan's limit for the worst of 16 point pairs in a similarity fit.
    assert statistics.tau_critical(0.05 / 16, 2 * 16 - 4, 2) == pytest.approx(2.240, abs=5e-4)
    assert statistics.noncentrality(0.001, 0.8, 1) == pytest.approx(4.13, abs=5e-3)
    assert statistics.noncentrality(0.001, 0.8, 2) == pytest.approx(4.43, abs=5e-3)


def test_the_size_of_an_office_adjustment():
    assert statistics.chi_square_critical(0.05, 200_000) == pytest.approx(
        stats.chi2.isf(0.05, 200_000), rel=1e-9
    )
    assert statistics.t_critical(1e-7, 200_000) == pytest.approx(
        stats.t.isf(5e-8, 200_000), rel=1e-8
    )


@pytest.mark.parametrize("alpha", [0, 1, -0.1, float("nan")])
def test_an_impossible_alpha_is_refused(alpha):
    for dof in (1, 2):
        with pytest.raises(ValueError, match="between 0 and 1"):
            statistics.chi_square_critical(alpha, dof)
