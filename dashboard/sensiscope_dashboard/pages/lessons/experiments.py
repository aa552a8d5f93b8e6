"""The numbers of the lessons. They come from the same engine as a study's, and are small enough to compute at once."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sensiscope import designs
from sensiscope.analysis import Request, compute
from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.design import Outputs
from sensiscope.designs.plan import RUN_ID, Plan
from sensiscope.models.formula import formula_model
from sensiscope.probability.declared import Stated
from sensiscope.reliability.of_model import ask_model
from sensiscope.reliability.result import Reliability
from sensiscope.study import Study
from sensiscope.workspace.running import planned_study

Input = tuple[str, float]
"""A family, and its half-width or standard deviation about 0."""
_REPEATS = 200


def _stated(family: str, size: float) -> Stated:
    return {"family": family} | ({"mean": 0, "std": size} if family == "normal" else {"low": -size, "high": size})


def _planned(formula: str, inputs: tuple[Input, ...]) -> tuple[Any, Plan]:
    model = formula_model(formula)
    stated = {name: _stated(*given) for name, given in zip(sorted(model.inputs), inputs, strict=True)}
    return model, replace(model.plan("lesson", ""), inputs=stated)


def _runs(formula: str, inputs: tuple[Input, ...], runs: int, design: str, seeds: range) -> tuple[Any, list[Outputs]]:
    model, plan = _planned(formula, inputs)
    plan, tables = replace(plan, design=design, budgets=[runs]), list[Outputs]()
    space = plan.space

    def evaluate(points: Matrix) -> Outputs:
        tables.append((columns := space.arguments(points)) | model(**columns))
        return tables[-1]

    for seed in seeds:
        designs.carry_out(replace(plan, seed=seed), space, evaluate)
    return plan, tables


@lru_cache(maxsize=256)
def experiment(formula: str, inputs: tuple[Input, ...], runs: int = 300, design: str = "lhs") -> Study:
    plan, (columns,) = _runs(formula, inputs, runs, design, range(1))
    table = pd.DataFrame({RUN_ID: np.arange(runs) + 1.0, **columns})
    return planned_study(plan).with_results(table, {"y": "response"})


@lru_cache(maxsize=256)
def result(study: Study, part: str) -> Any:
    return compute(study, Request(part, "y", "pce"), lambda request: result(study, request.part))


@lru_cache(maxsize=256)
def by_form(formula: str, inputs: tuple[Input, ...]) -> Reliability:
    model, plan = _planned(formula, inputs)
    return ask_model(plan.space, lambda points: model(**plan.space.arguments(points)), "y <= 0", "form")


@lru_cache(maxsize=256)
def repeated_means(formula: str, inputs: tuple[Input, ...], runs: int, design: str) -> Vector:
    return np.array([columns["y"].mean() for columns in _runs(formula, inputs, runs, design, range(_REPEATS))[1]])
