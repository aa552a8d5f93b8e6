"""Which inputs drive each response of a simulation, and how sure that is."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sensiscope.errors import SensiscopeError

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
_MODULES = {
    "Analysis": "api",
    "analyze": "api",
    "model": "models.model",
    "solver": "models.external",
    "geometry": "structure",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sensiscope --help` imports no numerical library.
    if name in __all__:
        return getattr(import_module(f"sensiscope.{_MODULES.get(name, 'probability.specification')}"), name)
    raise AttributeError(f"module 'sensiscope' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
