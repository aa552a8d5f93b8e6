"""Load a plugin. This runs the user's code, so the server does it only in other processes."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint
from pathlib import Path, PureWindowsPath
from types import ModuleType
from typing import Any

from sensiscope.designs.plan import Plan
from sensiscope.errors import SensiscopeError
from sensiscope.models.formula import FORMULA, formula_model
from sensiscope.models.model import Model
from sensiscope.wording import listed

ENTRY_POINTS = "sensiscope.models"
PLUGIN_IN_FOLDER = "model.py"
_HELPERS: list[str] = []
"""The modules that the last plugin imported from beside it. The next imports them anew, so that they count as its."""


@dataclass(frozen=True)
class Plugin:
    name: str
    location: str
    """A file, or an entry point's module; after a colon, which of several models. Or a formula."""
    source: bytes | None = None
    """The file as it was when the runs began. It also serves machines that cannot see the file."""

    @property
    def function(self) -> str:
        return "" if self.location.endswith(".py") else self.location.rpartition(":")[2]

    @property
    def file(self) -> Path | None:
        place = self.location.removesuffix(f":{self.function}")
        return Path(place) if place.endswith(".py") and not place.startswith(FORMULA) else None


@dataclass(frozen=True)
class Loaded:
    plugin: Plugin
    model: Model
    fingerprint: str
    """Of the plugin's file, the modules beside it that it imports, and a solver's files."""

    @property
    def plan(self) -> Plan:
        return replace(self.model.plan(self.plugin.name, self.plugin.location), fingerprint=self.fingerprint)


def load(plugin: Plugin) -> Loaded:
    first, *others = found = load_all(plugin)
    if others:
        choices = listed((loaded.plugin.location for loaded in found), last="or")
        raise SensiscopeError(f"{plugin.name} has {len(found)} models. Name one, as {choices}.")
    return first


def load_all(plugin: Plugin) -> list[Loaded]:
    if plugin.location.startswith(FORMULA):
        fingerprint = hashlib.sha256(plugin.location.encode(errors="replace")).hexdigest()[:16]
        return [Loaded(plugin, formula_model(plugin.location.removeprefix(FORMULA)), fingerprint)]
    while _HELPERS:
        sys.modules.pop(_HELPERS.pop(), None)
    before, file = set(sys.modules), plugin.file
    try:
        with printing_aside():
            if file:
                plugin = replace(plugin, source=file.read_bytes() if plugin.source is None else plugin.source)
                found = _executed(file, plugin.source or b"")
            else:
                found = EntryPoint(plugin.name, plugin.location, ENTRY_POINTS).load()
    except (Exception, SystemExit) as error:
        raise SensiscopeError(f"{file or plugin.location} cannot be loaded. {error_text(error, file)}") from error
    members = {plugin.name: found} if isinstance(found, Model) else getattr(found, "__dict__", {})
    models = {name: member for name, member in members.items() if isinstance(member, Model)}
    if file and plugin.function:
        models = {name: member for name, member in models.items() if name == plugin.function}
    if not models:
        raise SensiscopeError(f"{plugin.location} has no model. Put @sensiscope.model(inputs=...) above a function.")
    home = file or Path(getattr(sys.modules.get(plugin.location.partition(":")[0]), "__file__", None) or "")
    helpers = _imported_beside(home, before)
    _HELPERS.extend(helpers if file else ())
    code = b"".join([plugin.source or b"", *map(Path.read_bytes, sorted(set(helpers.values())))])
    return [
        Loaded(
            replace(plugin, name=f"{plugin.name}:{name}", location=f"{plugin.location}:{name}")
            if len(models) > 1
            else plugin,
            model,
            hashlib.sha256(code + name.encode() + b"".join(map(Path.read_bytes, model.files))).hexdigest()[:16],
        )
        for name, model in models.items()
    ]


def _executed(file: Path, source: bytes) -> Any:
    """Under a name of its own, so that a plugin called signal.py replaces no library."""
    module = ModuleType(f"plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path += [str(folder) for folder in _folders(file) if str(folder) not in sys.path]
    exec(compile(source, file, "exec"), module.__dict__)
    return module


def _folders(file: Path) -> list[Path]:
    """Where its helpers are. Plugins that have a folder each can share those beside the folders."""
    return [file.parent, file.parent.parent] if file.name == PLUGIN_IN_FOLDER else [file.parent]


def _imported_beside(home: Path, before: set[str]) -> dict[str, Path]:
    names = (name for name in sys.modules if name not in before and not name.startswith(("sensiscope.", "plugin_")))
    files = {name: getattr(sys.modules[name], "__file__", None) for name in list(names)}
    paths = {name: Path(file) for name, file in files.items() if isinstance(file, str)}
    own = {name: path for name, path in paths.items() if _folders(home)[-1] in path.parents and path.is_file()}
    return {name: path for name, path in own.items() if path == home or "site-packages" not in path.parts}


def error_text(error: BaseException, file: Path | None) -> str:
    """With the last line of the plugin that was reached."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
    words = str(error) if isinstance(error, SensiscopeError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    return f"{words} ({PureWindowsPath(file).name}, line {lines[-1]})" if file and lines else words


@contextmanager
def printing_aside() -> Iterator[None]:
    """Standard output is kept for results, also from compiled code."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
