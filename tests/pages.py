"""Pages as the server draws them, without a browser."""

import json
import time

from plotly.io.json import to_json_plotly

from sensiscope_dashboard.server import draw
from sensiscope_dashboard.view import View


def drawn(workspace, study_id, page, place="study"):
    slug, _, search = page.partition("?")
    while True:
        view = View(workspace, f"/{place}/{study_id}/{slug}", search)
        content = json.loads(to_json_plotly(draw(view)[2]))
        assert not [job.problem for job in view.jobs.values() if job.problem]
        if not view.jobs:
            return content
        while any(job and job.active for job in map(workspace.jobs.get, view.jobs)):
            time.sleep(0.01)


def parts(tree, kind):
    if isinstance(tree, list):
        return [found for item in tree for found in parts(item, kind)]
    if not isinstance(tree, dict):
        return []
    return [tree["props"]] * (tree["type"] == kind) + parts(tree["props"].get("children"), kind)
