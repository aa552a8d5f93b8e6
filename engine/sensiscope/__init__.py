"""Which inputs drive each response of a simulation, and how sure that is."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sensiscope.errors import SensiscopeError

if TYPE_CHECKING:
    from sensiscope.api import Analysis, analyze

__all__ = ["Analysis", "SensiscopeError", "analyze"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sensiscope --help` imports no numerical library.
    if name in __all__:
        return getattr(import_module("sensiscope.api"), name)
    raise AttributeError(f"module 'sensiscope' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
