"""A user's script against the first release. It must keep working, so it is never edited."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import sensiscope


@sensiscope.model(
    inputs={
        "load": stats.norm(65, 5),
        "width": sensiscope.lognormal(0.2, 0.01),
        "depth": sensiscope.truncated(stats.norm(0.3, 0.02), 0.2, 0.4),
        "support": sensiscope.choice([1.0, 1.05]),
        "span": sensiscope.constant(2.0),
    },
    correlation={("width", "depth"): 0.6},
    vectorized=True,
)
def beam(load, width, depth, support, span):
    return {"deflection": load * span * support / (width * depth**3)}


def command(*arguments):
    program = Path(sys.executable).with_name("sensiscope")
    printed = subprocess.run([program, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout
    return json.loads(printed) if "--json" in arguments else None


if __name__ == "__main__":
    table = pd.DataFrame(np.random.default_rng(0).random((300, 2)), columns=["a", "b"])
    table["y"] = 2 * table.a + table.b
    analysis = sensiscope.analyze(table, responses=["y"], inputs=None, method="auto", only=["sobol"], seed=0)
    first = analysis.results["y"].sobol.first["a"]
    assert first.low <= 0.8 <= first.high
    assert analysis.to_dict()["results"]["y"]["sobol"]["verdict"] == "reliable"
    assert analysis.to_frame().loc[("y", "a"), "total"] > 0.7
    try:
        sensiscope.analyze(table, responses=["z"])
        raise AssertionError
    except sensiscope.SensiscopeError:
        pass

    table.to_csv("runs.csv", index=False)
    found = command("analyze", "runs.csv", "--response", "y", "--input", "*", "--method", "pce", "--json")
    assert found["results"]["y"]["correlation"]["pearson"]["a"]["value"] > 0.85
    assert {"family", "parameters", "ks", "p_value"} <= set(found["results"]["y"]["fits"][0])
    study = command("run", __file__, "--design", "lhs", "--runs", 100, "--seed", 1, "--workers", 1, "--json")
    assert study["results"]["deflection"]["sobol"]["dependent"]
    command("report", study["study"], "--section", "overview", "--output", "report.html")
    command("bundle", study["study"], "--output", "study.sensiscope")
    command("design", __file__, "--design", "sobol", "--runs", 64, "--output", "design.csv")
    assert len(pd.read_csv("design.csv")) == 64
    failure = command(
        "reliability", __file__, "--fails", "deflection > 5e4", "--method", "mc", "--runs", 5000, "--json"
    )
    assert 0 < failure["pf"]["low"] < failure["pf"]["high"] < 0.1
    print("It works.")
