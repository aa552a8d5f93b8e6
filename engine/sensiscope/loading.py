"""A quicker start, by loading less and by loading faster."""

import gc
import importlib
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any


def loaded(module: str) -> ModuleType:
    """For the project's own processes. A program that imports the engine is left alone.

    Libraries leave no garbage, yet looking for it takes a quarter of their import, and slows every later search.
    """
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def on_first_use(package: str, names: Mapping[str, str]) -> Callable[[str], Any]:
    """A package's ``__getattr__``, from the names that each of its modules gives, with spaces between them."""
    modules = {name: module for module, own in names.items() for name in own.split()}

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{modules[name]}"), name)

    return attribute
