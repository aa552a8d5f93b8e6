"""Which history or field the URL names, at which step; and that as a file."""

from functools import cached_property

import numpy as np
import pandas as pd

from sensiscope.analysis import Request, field_request
from sensiscope.errors import SensiscopeError
from sensiscope.estimators.fields import Field
from sensiscope.fields.family import Family
from sensiscope.fields.statistics import SIDES, FieldStatistics
from sensiscope.meshes import Place
from sensiscope.study.along import on_the_same_axis, shape_of, values_of
from sensiscope.study.export import to_csv
from sensiscope_dashboard.view import View

STATISTICS = {
    "mean": "Mean",
    "std": "Standard deviation",
    "failure": "Failure probability",
    "order": "Order of failure",
    "first": "First-order index",
    "total": "Total index",
    "leader": "Leading input",
}
_OWN_AXIS, _FEW_PLACES = "-", 200


class Shown:
    PARAMETERS = ("field", "step", "on", "side", "limit")

    def __init__(self, view: View) -> None:
        self.view, study = view, view.study
        if not study.families:
            raise SensiscopeError("This study has no history and no field.")
        usual = view.response * (view.response in study.families)
        self.family = study.families[view.choice("field", study.families, usual)]
        steps = len(self.family.steps)
        self.step = round(view.number("step", steps, 1, steps)) - 1 if steps else -1
        self.shape = shape_of(study, self.family)
        self.values = values_of(study, self.family, self.step)
        self.statistics = FieldStatistics(self.values, study.weights)

    @property
    def request(self) -> Request:
        return field_request(self.view.study, self.family.name, step=self.step)

    @cached_property
    def axes(self) -> dict[str, str]:
        """What a history can be drawn against, if there is a choice."""
        others = on_the_same_axis(self.view.study, self.family)
        return {_OWN_AXIS: self.family.axis} | {name: name for name in others} if others else {}

    @property
    def against(self) -> Family | None:
        return self.view.study.families.get(self.view.choice("against", self.axes)) if self.axes else None

    @property
    def statistic(self) -> str:
        """Of margins on a small structure, the order in which they run out tells most."""
        is_margin = self.statistics.usual_side(self.family.name) == "below" and self.family.size <= _FEW_PLACES
        ranked = is_margin and np.isfinite(self.statistics.order_of_failure("below", 0)).sum() > 1
        return self.view.choice("paint", STATISTICS, "order" if ranked else "std")

    @property
    def is_order_in_members(self) -> bool:
        """The order of failure is shown, in cells that belong to inputs, so it can be read against their indices."""
        return bool(self.shape and self.shape.members) and self.statistic == "order" and self.place == "cells"

    @cached_property
    def places(self) -> list[Place]:
        """Where its values may lie."""
        return (
            [self.family.array.place]
            if self.family.array
            else self.shape.places(self.family.size)
            if self.shape
            else []
        )

    @property
    def place(self) -> Place:
        return self.places[list(map(str, self.places)).index(self.view.choice("on", self.places))]

    @property
    def threshold(self) -> tuple[str, float]:
        side = self.view.choice("side", SIDES, self.statistics.usual_side(self.family.name))
        return side, self.view.number("limit", self.statistics.usual_limit(side), -np.inf, np.inf)

    def as_vtu(self) -> bytes:
        if not (self.shape and len(self.values.rows)):
            raise SensiscopeError(f"{self.family.name} has no values on a mesh. Drop one on the Fields page.")
        (side, limit), statistics = self.threshold, self.statistics
        painted = {
            "mean": statistics.mean,
            "std": statistics.std,
            f"probability {side} {limit:g}": statistics.failure(side, limit),
            f"order {side} {limit:g}": statistics.order_of_failure(side, limit),
        }
        if isinstance(result := self.view.answer(self.request), Field):
            for title, shares in (("first", result.firsts), ("total", result.totals)):
                for ending, own in zip(("", " low", " high"), (shares.value, shares.low, shares.high), strict=True):
                    painted |= {
                        f"{title} {name}{ending}": values for name, values in zip(result.first, own.T, strict=True)
                    }
            painted["unexplained"] = result.left
        if self.family.array and self.family.array.mesh:
            return self.family.array.mesh.as_vtu(self.place, painted)
        owners = self.shape.owners if self.place == "cells" else slice(None)
        return self.shape.as_mesh().as_vtu(self.place, {name: own[owners] for name, own in painted.items()})

    def as_csv(self) -> bytes:
        """A history, with a row for each step and a column for each run."""
        if not (array := self.family.array) or array.mesh:
            raise SensiscopeError(f"{self.family.name} is no history beside the table. Download the runs instead.")
        runs = pd.DataFrame(array.values[:, :, 0].T, columns=[f"run {k + 1}" for k in range(self.view.study.runs)])
        return to_csv(pd.concat([pd.Series(array.at, name=array.axis), runs], axis="columns"))
