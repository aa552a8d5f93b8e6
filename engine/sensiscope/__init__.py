"""Which inputs drive each response of a simulation, and how sure that is."""

from typing import TYPE_CHECKING

from sensiscope.errors import SensiscopeError
from sensiscope.loading import on_first_use

if TYPE_CHECKING:
    from sensiscope.api import Analysis, analyze
    from sensiscope.models.external import solver
    from sensiscope.models.model import model
    from sensiscope.probability.specification import choice, constant, lognormal, mixture, truncated
    from sensiscope.structure import geometry

__all__ = [
    "Analysis",
    "SensiscopeError",
    "analyze",
    "choice",
    "constant",
    "geometry",
    "lognormal",
    "mixture",
    "model",
    "solver",
    "truncated",
]
# So that `sensiscope --help` imports no numerical library.
__getattr__ = on_first_use(
    __name__,
    {
        "api": "Analysis analyze",
        "models.external": "solver",
        "models.model": "model",
        "probability.specification": "choice constant lognormal mixture truncated",
        "structure": "geometry",
    },
)


def __dir__() -> list[str]:
    return __all__
