"""All responses of a study at points that were not run: as a table, or as a Python file that computes it."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sensiscope.arrays import varies
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.estimators.exploration import Explorer
from sensiscope.improvement.prediction import arrays, standalone
from sensiscope.improvement.prediction.nearness import Nearness, range_of
from sensiscope.improvement.prediction.standalone import Described
from sensiscope.results import Unavailable, plain
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study
from sensiscope.wording import counted, listed, shortened

_MARK = "outside"
_ENDING = """

def predict(points: Any) -> dict[str, Array]:
    return predict_with(_STUDY, points)


_STUDY = json.loads(
    {study!r}
)
INPUTS, RESPONSES = list(_STUDY["inputs"]), list(_STUDY["responses"])
VERDICTS = {{name: response["verdict"] for name, response in _STUDY["responses"].items()}}
"""


@dataclass(frozen=True, eq=False)
class Predictor:
    study: Study
    outcomes: Mapping[str, Sobol | Unavailable]
    """By response."""

    @property
    def mark(self) -> str:
        """The name of the column that marks the points outside the runs."""
        return _MARK if _MARK not in {*self.outcomes, *self.study.inputs} else f"{_MARK} the runs"

    @cached_property
    def described(self) -> Described:
        responses = {name: own for name, outcome in self.outcomes.items() if (own := self._response(name, outcome))}
        if not any(own["spread"] for own in responses.values()):
            reasons = (outcome.reason for outcome in self.outcomes.values() if isinstance(outcome, Unavailable))
            raise NotApplicableError(f"There is no surrogate to predict with. {next(reasons, 'Name a response.')}")
        inputs = {name: self._input(name) for name in self.study.inputs}
        return dict(plain({"inputs": inputs, "responses": responses, "mark": self.mark}))

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """A response that has no surrogate is NaN."""
        inputs = self.described["inputs"]
        if missing := [name for name, own in inputs.items() if name not in points and own["usual"] is None]:
            raise SensiscopeError(
                f"The points lack {listed(missing)}. Give a column for each input: {listed(inputs, 12)}."
            )
        found = standalone.predict_with(self.described, {k: self._column(k, points[k]) for k in inputs if k in points})
        names = [name + suffix for name in self.outcomes for suffix in ("", " low", " high")]
        return pd.DataFrame(found, index=points.index).reindex(columns=[*names, self.mark])

    def gaps(self, points: pd.DataFrame) -> list[str]:
        """Why some points have no prediction."""
        found = []
        for name, own in self.described["inputs"].items():
            given = pd.Series(self._column(name, points[name]) if name in points else [])
            if own["levels"] and (unknown := [k for k in given.dropna().unique() if k not in own["levels"]]):
                levels = listed(f"“{shortened(level)}”" for level in own["levels"])
                found.append(f"No run has “{shortened(unknown[0])}” for {name}; its levels are {levels}.")
            if own["usual"] is None and (count := int(given.isna().sum())):
                found.append(f"{name} is empty for {counted(count, 'point')}.")
        return found

    def beside(self, points: pd.DataFrame) -> pd.DataFrame:
        """The predictions after the points' own columns."""
        found = self.predict(points)
        return pd.concat([points.rename(columns={name: f"{name} as given" for name in found}), found], axis="columns")

    def as_python(self) -> str:
        source = inspect.getsource(standalone).replace("from collections.abc", "import json\nfrom collections.abc", 1)
        return source + _ENDING.format(study=json.dumps(self.described, separators=(",", ":")))

    def _column(self, name: str, given: pd.Series) -> np.ndarray:
        if self.study.is_text(name):
            words = given.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.15g}", na_action="ignore")
            return np.asarray(words.to_numpy(object, na_value=None))
        numbers = pd.to_numeric(given, "coerce")
        if (wrong := given[numbers.isna() & given.notna()]).size:
            raise SensiscopeError(f"{name} must be a number, and the points have “{str(wrong.iloc[0])[:40]}” there.")
        return np.asarray(numbers.to_numpy(float, na_value=np.nan))

    def _input(self, name: str) -> Described:
        """It has a ``usual`` value if it may be left out: because it never varied, or does not always apply."""
        study = self.study
        values, levels = study.filled(name)[study.complete | study.trains_only], study.levels(name)
        usual = float(np.quantile(values, 0.5, method="inverted_cdf"))
        is_optional = name in study.conditional or not varies(values)
        return {
            "levels": [levels[int(code)] for code in np.unique(values)] if levels else [],
            "usual": (levels[int(usual)] if levels else usual) if is_optional else None,
            **range_of(values),
        }

    def _response(self, name: str, outcome: Sobol | Unavailable) -> Described | None:
        if isinstance(outcome, Sobol):
            explorer = Explorer(self.study.sample(name), outcome)
            inputs = {k: list(explorer.runs.levels.get(k, ())) for k in explorer.runs.names}
            near = Nearness(explorer, outcome).described
            return {
                "inputs": inputs,
                "nearness": near,
                "verdict": outcome.verdict,
                **arrays.described(explorer.surrogate),
            }
        values = self.study.values(name)[self.study.complete | self.study.trains_only]
        if not np.isfinite(values).any() or varies(values):
            return None
        return {"mean": float(np.nanmean(values)), "spread": 0.0, "verdict": "reliable"}
