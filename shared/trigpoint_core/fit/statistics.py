"""Critical values and tail probabilities of the tests in an adjustment.

``alpha`` is the probability of a false alarm, and ``dof`` counts degrees of freedom. Tails are
worked out as logarithms, which do not underflow in 32-bit floats.

>>> round(chi_square_critical(0.001, 2), 3), round(tau_critical(0.05 / 16, 28, 2), 3)
(13.816, 2.24)
"""

from math import erfc, exp, lgamma, log, sqrt

from trigpoint_core.floats import FLOAT_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PRECISION = 3e-7 if FLOAT_BITS == 32 else 1e-14


def _continued_fraction(first: float, term: "Callable[[int], tuple[float, float]]") -> float:
    """first + a1/(b1 + a2/(b2 + ...)), where term(k) is (ak, bk), by Lentz's method."""
    value = upper = first
    lower = 0.0
    settled = False
    for k in range(1, 10_000):
        a, b = term(k)
        lower = 1 / (b + a * lower or 1e-30)
        upper = b + a / upper or 1e-30
        value *= upper * lower
        was_settled, settled = settled, abs(upper * lower - 1) < _PRECISION
        if settled and was_settled:
            break
    return value


def _log_complement(probability: float) -> float:
    return log(max(1 - probability, 1e-30))


def chi_square_log_tail(value: float, dof: float) -> float:
    """ln P(χ² > value)."""
    if value <= 0:
        return 0.0
    a, x = dof / 2, value / 2
    if dof == 1 and x < 50:  # beyond, the tail underflows
        return log(erfc(sqrt(x)))
    front = a * log(x) - x - lgamma(a)
    if x > a + 1:
        return front - log(
            _continued_fraction(x + 1 - a, lambda k: (k * (a - k), x + 1 - a + 2 * k))
        )
    total = term = 1 / a
    while term > total * _PRECISION:
        a += 1
        term *= x / a
        total += term
    return _log_complement(total * exp(front))


def f_log_tail(value: float, dof1: float, dof2: float) -> float:
    """ln P(F > value), through the incomplete beta function."""
    if value <= 0:
        return 0.0
    a, b = dof2 / 2, dof1 / 2
    x, y = a / (a + b * value), b * value / (a + b * value)
    front = lgamma(a + b) - lgamma(a) - lgamma(b) + a * log(x) + b * log(y)
    swapped = x > (a + 1) / (a + b + 2)
    if swapped:
        a, b, x = b, a, y

    def term(k: int) -> tuple[float, float]:
        m = k // 2
        top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        return top * x / ((a + k - 1) * (a + k)), 1.0

    tail = front - log(a * _continued_fraction(1.0, term))
    return _log_complement(exp(tail)) if swapped else tail


def _invert(
    log_tail: "Callable[[float], float]", probability: float, guess: float, stride: float = 2.0
) -> float:
    """Where a falling tail reaches ``probability``: bracketed, then by the Illinois rule.

    ``stride`` is the first factor by which the bracket grows from ``guess``.
    """
    goal = _log_probability(probability)
    new = old = guess
    new_miss = old_miss = log_tail(guess) - goal
    while new_miss * old_miss > 0:
        old, old_miss = new, new_miss
        new = new * stride if new_miss > 0 else new / stride
        stride = min(stride * stride, 2.0)
        new_miss = log_tail(new) - goal
    for _ in range(60):
        if abs(new_miss) <= -goal * _PRECISION:
            break
        step = new_miss * (old - new) / (new_miss - old_miss)
        miss = log_tail(new + step) - goal
        if miss * new_miss < 0:
            old, old_miss = new, new_miss
        else:
            old_miss /= 2
        new, new_miss = new + step, miss
        if abs(step) < 10 * _PRECISION * new:
            break
    return new


def _log_probability(probability: float) -> float:
    if not 0 < probability < 1:
        raise ValueError("a probability lies between 0 and 1")
    return log(probability)


def chi_square_critical(alpha: float, dof: float) -> float:
    """The value that χ² exceeds with probability alpha."""
    if dof == 2:
        return -2 * _log_probability(alpha)
    return _invert(lambda value: chi_square_log_tail(value, dof), alpha, dof + 7.0)


def f_critical(alpha: float, dof1: float, dof2: float) -> float:
    """The value that F exceeds with probability alpha."""
    if dof1 == 2:
        return dof2 / 2 * (exp(-2 * _log_probability(alpha) / dof2) - 1)
    return _invert(lambda value: f_log_tail(value, dof1, dof2), alpha, 8.0)


def normal_critical(alpha: float) -> float:
    """The size that a standard normal variable exceeds with probability alpha (two-sided)."""
    return sqrt(chi_square_critical(alpha, 1))


def t_critical(alpha: float, dof: float) -> float:
    """The size that Student's t exceeds with probability alpha (two-sided)."""
    return sqrt(f_critical(alpha, 1, dof))


def tau_critical(alpha: float, dof: float, dimension: int = 1) -> float:
    """Pope's limit for √(v'Q⁻¹v / (dimension·m0²)), where m0 includes the tested residuals.

    ``dimension`` residuals are tested together, and ``dof`` must be larger than that.
    """
    f = f_critical(alpha, dimension, dof - dimension)
    return sqrt(dof * f / (dof - dimension + dimension * f))


def noncentrality(alpha: float, power: float, dimension: int = 1) -> float:
    """Baarda's δ0: the shift, in sigmas, that the χ² test at alpha finds with this power."""
    x = chi_square_critical(alpha, dimension) / 2
    a = dimension / 2

    def log_miss(shift: float) -> float:
        if dimension == 1:
            centre, limit = shift * sqrt(0.5), sqrt(x)
            return log(max((erfc(centre - limit) - erfc(centre + limit)) / 2, 1e-37))
        # A Poisson mixture of central χ², summed by the terms of their common series.
        mean = shift * shift / 2
        term = exp(a * log(x) - x - lgamma(a + 1))
        weight = weights = exp(-mean)
        total = term * weights
        k = 0
        while k < x or term * weights > total * _PRECISION:
            k += 1
            term *= x / (a + k)
            weight *= mean / k
            weights += weight
            total += term * weights
        return log(max(total, 1e-37))

    if power <= alpha:
        raise ValueError("the power of a test exceeds its alpha")
    # Within a few hundredths: the limit along the shift, and Tukey's form of the normal quantile.
    guess = sqrt(max(2 * x - dimension + 1, 0)) + 4.91 * (power**0.14 - (1 - power) ** 0.14)
    return _invert(log_miss, 1 - power, max(guess, 0.1), 1.005)
