"""Every method, by the name that users give it. A new one is a file here and a line below."""

from trigpoint.errors import TrigpointError
from trigpoint.geoid.estimator import Estimator
from trigpoint.geoid.methods.collocation import Collocation
from trigpoint.geoid.methods.polynomial import Polynomial
from trigpoint.geoid.selection import Average

_FAMILIES = ("exponential", "whittle", "matern32", "matern52")
METHODS: dict[str, Estimator] = {
    "auto": Average([Collocation(f, a) for f in _FAMILIES for a in (False, True)]),
    "collocation": Collocation(),
    "polynomial": Polynomial(),
}


def find_method(name: str) -> Estimator:
    if name not in METHODS:
        raise TrigpointError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
