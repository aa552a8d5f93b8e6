"""From a dropped project to a run's simulation; and a project that has no runs yet."""

import json
import sys
import time
from pathlib import Path

import meshio
import pandas as pd
from playwright.sync_api import expect

from sensiscope.system import for_shell
from tests.browser.steps import choose, create, downloaded, drag, drop, heading, settled, visit, watched
from tests.projects import LSOPT, lsopt_project, plate_runs, run_folders, write_mesh, zipped
from tests.serving import COMMAND, served
from tests.tables import written

STAND_IN = "import json, sys, pathlib; pathlib.Path(sys.argv[1]).write_text(json.dumps(sys.argv[2:]))"


def test_from_a_dropped_lsopt_project_to_the_post_processor(browser, tmp_path, home):
    runs = plate_runs()
    runs.loc[13] = [1.99, 0.5, 9.0]  # alone in the upper right corner
    archive, received = zipped(lsopt_project(tmp_path / "plate; $(x)", runs)), tmp_path / "received.json"
    program = " ".join(map(for_shell, [sys.executable, "-c", STAND_IN, str(received)]))
    with (
        served(home, COMMAND, "serve", "--post-processor", program) as url,
        browser.new_context(base_url=url, viewport={"width": 1280, "height": 900}) as context,
        watched(context.new_page(), url) as page,
    ):
        create(page, archive)
        page.get_by_role("button", name="Use the declared ranges").click()
        expect(page.get_by_text("Sobol' indices refer to the declared distributions")).to_be_visible()
        page.goto(f"{page.url}/anthill?x=load&y=sag")
        settled(page)
        drag(page, page.locator(".figure .nsewdrag").first, (0.7, 0.01), (0.99, 0.3))
        listed = downloaded(page, page.get_by_role("link", name="Download the list of folders")).read_text("utf-8")
        page.get_by_role("link", name="Run 14").click()
        expect(page.locator("#run-panel .pictures img")).to_have_js_property("naturalWidth", 1)
        expect(page.locator("main")).not_to_contain_text(str(home))
        page.get_by_role("button", name="Open in post-processor").click()
        expect(page.get_by_text("on 1 folder")).to_be_visible()
        for _ in range(200):
            if received.exists() and received.read_text("utf-8"):
                break
            time.sleep(0.05)
    (folder,) = json.loads(received.read_text("utf-8"))
    assert folder.endswith("/plate; $(x)/SOLVE/2.4") and (Path(folder) / "shape.png").exists()
    assert listed == f"{folder}\n"


def test_the_field_of_a_dropped_folder_is_painted_step_by_step(page, tmp_path):
    runs = plate_runs(30)
    for folder, run in zip(run_folders(tmp_path / "plate", runs), runs.itertuples(), strict=True):
        for step in range(3):
            write_mesh(folder / f"step{step}.vtu", run, step)
    drop(page, tmp_path / "plate")
    page.get_by_role("button", name="Create study").click()
    expect(page.locator("#effect-matrix").get_by_role("link", name="stress field")).to_be_visible()
    visit(page, "Fields")
    choose(page, "Paint", "First-order index")
    page.wait_for_url("**/fields?paint=first")
    settled(page)
    expect(heading(page)).to_contain_text("stress at step 2, load")
    page.get_by_role("slider").press("Home")
    expect(heading(page)).to_contain_text("stress at step 0, gap")
    settled(page)
    found = meshio.read(downloaded(page, page.get_by_role("link", name="Download .vtu")), "vtu")
    assert found.point_data["first gap"][0] > 0.99


def test_a_project_alone_writes_a_design(page, tmp_path):
    create(page, written(tmp_path, LSOPT, "plate.lsopt"))
    expect(heading(page)).to_have_text("This LS-OPT project of 2 inputs awaits its runs.")
    page.get_by_role("button", name="Write the design").click()
    design = pd.read_csv(downloaded(page, page.get_by_role("link", name="Download the design")))
    assert (list(design), len(design)) == (["run_id", "load", "x_gap", "span"], 100)
    assert design.load.between(1, 2).all() and (design.span == 3).all()
