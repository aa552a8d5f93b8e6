"""Models that several tests start from, and ways to run them."""

import json
import textwrap
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import psutil
from scipy import stats

import sensiscope
from sensiscope import designs
from sensiscope.analysis import Request, compute
from sensiscope.models.plugin import load
from sensiscope.models.runner import Resources
from sensiscope.probability.space import InputSpace
from sensiscope.workspace import Workspace, running
from sensiscope.workspace.running import planned_study
from tests.forking import forked_command

PREAMBLE = (
    "import os, psutil, signal, sys, time, numpy as np, sensiscope\nfrom scipy import stats\nU = stats.uniform()\n"
)


def model_of(problem, **options):
    inputs = dict(zip(problem.names, problem.inputs, strict=True))
    return sensiscope.model(inputs, vectorized=True, **options)(lambda **x: {"y": problem.function(*x.values())})


@sensiscope.model({f"u{k}": stats.norm() for k in range(1, 201)}, vectorized=True)
def two_hundred(**inputs):
    u1, u2, u3, u4, u5, *rest = inputs.values()
    return {"y": 4 * u1 + 3 * u2 + u3**2 + 1.5 * u1 * u4 + 1.2 * np.sin(u5) + 0.05 * sum(rest)}


def plan_of(model, design, runs, **choices):
    return replace(model.plan("model", ""), design=design, budgets=[runs], **choices)


def planned(model, design, runs, seed=0, **choices):
    """The study of a vectorised model, run in this process."""
    plan = plan_of(model, design, runs, seed=seed, **choices)
    designs.check(plan)
    space, parts = InputSpace(plan.inputs, plan.correlation, model.conditionals), []

    def evaluate(points):
        outputs = model(**space.arguments(points))
        parts.append(pd.DataFrame(space.arguments(points) | outputs))
        return outputs

    designs.carry_out(plan, space, evaluate)
    table = pd.concat(parts, ignore_index=True)
    table = table.astype(dict.fromkeys(table.select_dtypes("integer"), float)).copy()
    table["run_id"] = np.arange(len(table)) + 1.0
    return planned_study(plan).with_results(table, dict.fromkeys(table, "response"))


def outcome(study, part, method="auto", response="y"):
    fetch = cache(lambda request: compute(study, request, fetch))
    return fetch(Request(part, response, method))


def plugin(folder, source, name="plugin.py"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(PREAMBLE + textwrap.dedent(source), "utf-8")
    return folder / name


def ran(file, design="lhs", runs=40, resources=None, **choices):
    workspace = Workspace()
    loaded = load(workspace.models.find(str(file)))
    study_id = running.create(workspace.studies, replace(loaded.plan, design=design, budgets=[runs], **choices))
    running.run(workspace.studies, study_id, loaded, resources or Resources(), lambda _: None)
    return workspace.open(study_id)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def command(*arguments, status=0):
    done = forked_command(*arguments)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return json.loads(done.stdout) if "--json" in arguments and not status else done
