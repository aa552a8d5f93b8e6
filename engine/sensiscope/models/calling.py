"""Call a model for some runs, and turn whatever comes back into columns of numbers or a message."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.plan import FOLDER, MESSAGE, RUN_ID
from sensiscope.errors import SensiscopeError
from sensiscope.models.model import Model
from sensiscope.models.plugin import Loaded, error_text

_LONGEST_MESSAGE = 500


@dataclass(frozen=True)
class ModelTask:
    numbers: Vector
    arguments: dict[str, Vector]
    seed: int
    folder: str
    """Where an external solver gets a folder for each run. It is text, since a path of Windows opens nowhere else."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, runs: Any) -> Self:
        return replace(self, numbers=self.numbers[runs], arguments={k: v[runs] for k, v in self.arguments.items()})


class Finished(NamedTuple):
    numbers: Any
    names: tuple[str, ...]
    values: Matrix
    """A row per run, and a column per name."""
    message: str = ""
    single: tuple[tuple[str, float | None], ...] = ()
    """The responses that had one number for several runs; each with that number, if it may be a constant."""

    @classmethod
    def failed(cls, numbers: Any, message: str) -> "Finished":
        return cls(numbers, (), np.empty((len(numbers), 0)), " ".join(message.split())[:_LONGEST_MESSAGE])


def run_folder(folder: str | Path, number: int) -> Path:
    return Path(folder, f"{number:06}")


def call(loaded: Loaded, task: ModelTask) -> Iterator[Finished]:
    """One for the whole task if the model is vectorised, else one for each run."""
    if loaded.model.vectorized:
        yield _attempt(loaded, task, task.numbers, task.arguments)
        return
    columns = [values.tolist() for values in task.arguments.values()]
    for number, *values in zip(task.numbers.tolist(), *columns, strict=True):
        yield _attempt(loaded, task, [number], dict(zip(task.arguments, values, strict=True)))


def _attempt(loaded: Loaded, task: ModelTask, numbers: Any, arguments: dict[str, Any]) -> Finished:
    model, first = loaded.model, int(numbers[0])
    # A model that draws from the global generators gets the same numbers on any worker.
    seed = (task.seed * 2_654_435_761 + first * 40_503 + 1) % 2**32
    random.seed(seed)
    np.random.seed(seed)
    try:
        returned = model.in_folder(run_folder(task.folder, first), arguments) if model.in_folder else model(**arguments)
        is_named = isinstance(returned, Mapping) or hasattr(returned, "items")
        if returned is None:
            raise SensiscopeError("The model returned nothing. It must return a dict with real numbers as values.")
        return _finished(numbers, dict(returned.items()) if is_named else {model.name: returned}, arguments, model)
    except (Exception, SystemExit) as error:
        return Finished.failed(numbers, error_text(error, loaded.plugin.file))


def _finished(numbers: Any, responses: Mapping[Any, Any], inputs: Mapping[str, Any], model: Model) -> Finished:
    """A response with several values per run becomes the columns name_1, name_2 and so on."""
    runs, names, columns, single = len(numbers), [], [], {}
    for key, returned in responses.items():
        name = str(key)
        if name in inputs or name in (RUN_ID, MESSAGE, FOLDER):
            raise SensiscopeError(f"The response {name} needs a name that no input or other column has.")
        values = _numbers(name, returned)
        if model.vectorized and values.ndim and len(values) != runs:
            raise SensiscopeError(
                f"{name} has the shape {values.shape}, but needs a value or a row for each of {runs} runs."
            )
        if not values.size:
            raise _not_numbers(name, returned)
        if runs > 1 and not values.ndim and not np.isnan(values):
            single[name] = returned
        columns.append(values.reshape(runs, -1) if values.ndim else np.full((runs, 1), values))
        width = columns[-1].shape[1]
        names += [name] if width == 1 else [f"{name}_{k}" for k in range(1, width + 1)]
    if not names:
        raise SensiscopeError("The model returned no response.")
    # What NumPy reduces a batch to is of its own type, and a model of nothing but constants is no model.
    may_be_constant = len(single) < len(responses)
    stated = tuple((k, v if may_be_constant and type(v) in (int, float, bool) else None) for k, v in single.items())
    return Finished(numbers, tuple(names), np.concatenate(columns, axis=1), single=stated)


def _numbers(name: str, returned: Any) -> Matrix:
    """With NaN for what is masked or None."""
    if type(returned) is float:
        return np.asarray(returned)
    # NumPy would drop the masks of a list's members.
    if isinstance(returned, list) and any(isinstance(own, np.ma.MaskedArray) for own in returned):
        returned = [np.ma.filled(np.ma.asarray(own, dtype=float), np.nan) for own in returned]
    values = np.asanyarray(returned)
    if values.dtype == object:
        import pandas as pd

        known = [np.nan if pd.isna(value) is True else value for value in np.ravel(values).tolist()]
        values = np.array(known).reshape(values.shape)
    if values.dtype.kind not in "biuf" or isinstance(returned, tuple):
        raise _not_numbers(name, returned)
    return np.asarray(np.ma.filled(values.astype(float, copy=False), np.nan))


def _not_numbers(name: str, returned: Any) -> SensiscopeError:
    return SensiscopeError(
        f"The model gave {repr(returned)[:40]} for {name}. It must return a dict with real numbers as values."
    )
