"""A quicker start for the project's own processes. A program that imports the engine is left alone."""

import gc
import importlib
from types import ModuleType


def loaded(module: str) -> ModuleType:
    """Libraries leave no garbage, yet looking for it takes a quarter of their import, and slows every later search."""
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()
