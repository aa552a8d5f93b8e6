"""Write samples' runs and plans from their plugins: `python sample_studies/_regenerate.py [NAME]...`.

A sample that has no picture gets a scatter plot of its runs.
"""

import json
import lzma
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sensiscope.designs import DESIGNS
from sensiscope.models.plugin import load
from sensiscope.models.runner import Resources
from sensiscope.workspace import Workspace, running
from sensiscope_dashboard.samples import SampleStudy, open_workspace, samples
from sensiscope_dashboard.terminal import run_progress

LARGE = 1_000_000
"""In bytes. A larger table is compressed."""


def regenerate(workspace: Workspace, sample: SampleStudy) -> None:
    loaded = load(workspace.models.find(sample.folder.name))
    plan = replace(loaded.plan, design=sample.design, budgets=[sample.runs])
    study_id = running.create(workspace.studies, plan)
    with run_progress() as report:
        running.run(workspace.studies, study_id, loaded, Resources(), report)
    study = workspace.open(study_id).study
    # Ten digits are the fewest with which added runs recognise the inputs as the design's.
    # An adaptive design is retraced from its responses, so it needs all of theirs.
    written = ("{:.17g}" if DESIGNS[plan.design].adaptive else "{:.7g}").format
    table = study.table.assign(**{name: study.table[name].map(written) for name in study.responses})
    content = table.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()
    for earlier in sample.folder.glob("runs.csv*"):
        earlier.unlink()
    name, content = ("runs.csv.xz", lzma.compress(content)) if len(content) > LARGE else ("runs.csv", content)
    (sample.folder / name).write_bytes(content)
    stated = replace(plan, location="", fingerprint="").to_json()
    (sample.folder / "plan.json").write_text(json.dumps(stated, ensure_ascii=False) + "\n", "utf-8")
    if not (picture := sample.folder / "picture.svg").exists():
        picture.write_text(scatter(study.table[study.inputs[1]], study.table[study.responses[0]]))


def scatter(x: pd.Series, y: pd.Series) -> str:
    across, up = 14 + 272 * (x - x.min()) / np.ptp(x), 120 - 110 * (y - y.min()) / np.ptp(y)
    dots = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in zip(across, up, strict=True))
    style = 'stroke="#5c7cfa" stroke-opacity=".75" stroke-width="3.4" stroke-linecap="round"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 300 130"><path {style} d="{dots}"/></svg>\n'


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        for name in sys.argv[1:] or samples():
            regenerate(open_workspace(Path(home)), samples()[name])
