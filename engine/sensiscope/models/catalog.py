"""The registered plugins. They are inspected in another process, so that a broken one harms nothing else."""

import json
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

from sensiscope.designs.plan import Plan
from sensiscope.errors import SensiscopeError
from sensiscope.helper import Helper, Receive, Reply
from sensiscope.models.plugin import ENTRY_POINTS, PLUGIN_IN_FOLDER, Plugin, load_all
from sensiscope.wording import listed

_SECONDS_TO_LOAD = 30


@dataclass(frozen=True)
class Entry:
    name: str
    location: str
    plan: Plan | None = None
    problem: str = ""


class Catalog:
    """Of two plugins with one name, the user's own goes before an installed one, and that before a sample."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: list[Path] = []
        self.samples: Path | None = None
        self._inspected: dict[tuple[Plugin, float], list[Entry]] = {}
        self._lock = threading.Lock()

    def register(self, file: str) -> str:
        """Gives its name."""
        if not Path(file).is_file():
            raise SensiscopeError(f"The plugin {file} does not exist.")
        self._files.append(Path(file))
        return _of_file(Path(file)).name

    def plugins(self) -> list[Plugin]:
        installed = (Plugin(point.name, point.value) for point in entry_points(group=ENTRY_POINTS))
        found: dict[str, Plugin] = {}
        for plugin in (*map(_of_file, self._files), *_in(self.folder), *installed, *_in(self.samples)):
            found.setdefault(plugin.name, plugin)
        return list(found.values())

    def registered(self, wanted: str) -> Plugin | None:
        name, colon, which = wanted.partition(":")
        known = (plugin for plugin in self.plugins() if plugin.name == name and (which.isidentifier() or not colon))
        return next((Plugin(wanted, plugin.location + colon + which) for plugin in known), None)

    def find(self, wanted: str) -> Plugin:
        """By a file or by a registered name, either with “:function” for one of several models."""
        file = (named := Plugin(wanted, wanted)).file
        if file and file.is_file():
            own, which = _of_file(file), named.function and f":{named.function}"
            return Plugin(own.name + which, own.location + which)
        if plugin := self.registered(wanted):
            return plugin
        for entry in [] if file else self.entries():
            if entry.plan and wanted == entry.plan.function:
                return Plugin(entry.name, entry.location)
        names = listed((plugin.name for plugin in self.plugins()), 20)
        raise SensiscopeError(f"“{wanted}” is neither a plugin's file nor a registered model. Registered are {names}.")

    def entries(self) -> list[Entry]:
        """A plugin is inspected again when a Python file in its folder has changed."""
        with self._lock:
            keys = [(plugin, _changed(plugin)) for plugin in self.plugins()]
            while fresh := [key for key in keys if key not in self._inspected]:
                self._inspected |= zip(fresh, _inspect([plugin for plugin, _ in fresh]), strict=False)
            return [entry for key in keys for entry in self._inspected[key]]

    def plan(self, name: str) -> Plan:
        entry = next((entry for entry in self.entries() if entry.name == name), None)
        if entry is None or entry.plan is None:
            raise SensiscopeError(entry.problem if entry else f"There is no registered model “{name}”.")
        return entry.plan


def _of_file(file: Path) -> Plugin:
    file = file.resolve()
    return Plugin(file.parent.name if file.name == PLUGIN_IN_FOLDER else file.stem, str(file))


def _in(folder: Path | None) -> list[Plugin]:
    """Files that start with an underscore are plugins' helpers."""
    files = [*folder.glob("[!_.]*.py"), *folder.glob(f"*/{PLUGIN_IN_FOLDER}")] if folder else []
    return [Plugin(file.stem if file.parent == folder else file.parent.name, str(file)) for file in sorted(files)]


def _changed(plugin: Plugin) -> float:
    try:
        return (
            max(path.stat().st_mtime for path in (plugin.file, *plugin.file.parent.glob("*.py"))) if plugin.file else 0
        )
    except OSError:
        return 0


def _inspect(plugins: list[Plugin]) -> Iterator[list[Entry]]:
    """It stops after a plugin that takes the process down, or does not come back."""
    with Helper(__name__) as helper:
        helper.send(plugins)
        for plugin in plugins:
            (limit := threading.Timer(_SECONDS_TO_LOAD, helper.kill)).start()
            start = time.monotonic()
            try:
                found = json.loads(helper.receive())
            except EOFError:
                problem = (
                    "It ended the process that loaded it."
                    if time.monotonic() - start < _SECONDS_TO_LOAD - 1
                    else f"It took over {_SECONDS_TO_LOAD} s. Move slow work into the model's function."
                )
                yield [Entry(plugin.name, plugin.location, problem=f"{plugin.location} cannot be loaded. {problem}")]
                return
            finally:
                limit.cancel()
            if isinstance(found, str):
                yield [Entry(plugin.name, plugin.location, problem=found)]
            else:
                yield [Entry(plan["model"], plan["location"], Plan(**plan)) for plan in found]


def main(receive: Receive, reply: Reply) -> None:
    for plugin in receive():
        modules, path = set(sys.modules), list(sys.path)
        try:
            found: object = [loaded.plan.to_json() | {"fingerprint": ""} for loaded in load_all(plugin)]
        except SensiscopeError as error:
            found = str(error)
        reply(json.dumps(found))
        # The next plugin may have a helper of the same name.
        for name in set(sys.modules) - modules if plugin.file else ():
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == getattr(plugin.file, "parent", None):
                del sys.modules[name]
        sys.path[:] = path
