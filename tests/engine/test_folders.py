"""Run folders: tied to a table or gathered into one, with their curves and meshes."""

import io
import json
import shutil
import zipfile

import meshio
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError, intake
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import import_bundle, write_bundle
from tests.projects import plate, plate_runs, run_folders, stress, write_mesh, zipped
from tests.tables import ROOT, read, written

POINTS = plate()[0]


def said(study):
    return " ".join([*study.notes, *study.caveats])


def exact(runs, time=1.0):
    return np.array([stress(POINTS, run.load, run.gap, time) for run in runs.itertuples()])


@pytest.mark.parametrize("packed", [False, True])
def test_a_table_is_gathered_with_its_history_and_its_field(tmp_path, packed):
    run_folders(root := tmp_path / "plate", runs := plate_runs(), curve=True, mesh=True)
    study = read(zipped(root) if packed else root)
    assert (study.inputs, study.responses, study.questions) == (["load", "gap"], ["sag", "force", "stress"], [])
    assert (study.settings.units, study.caveats) == ({"sag": "mm", "force": "kN"}, [])
    assert study.table[list(runs)].to_numpy() == approx(runs.to_numpy())
    assert study.values("at(force, 0.26)") == approx(0.52 * runs.load.to_numpy())
    assert study.arrays["stress"].values[:, 0] == approx(exact(runs))


@pytest.mark.parametrize(
    ("parameters", "results"),
    [
        ("2 variables\n {load} load\n {gap} gap\n 1 functions\n 1 ASV_1:sag\n 3 eval_id\n", "{sag} f\n[ 1 2 ]\n"),
        ("{{ DAKOTA_VARS = 2 }}\n{{ load = {load} }}\n{{ gap = {gap} }}\n{{ ASV_1:sag = 1 }}\n", "{sag}\n"),
        ("# Inputs\n[plate]\nload = {load}  # kN\ngap: {gap}\n", "name,value\nsag,{sag}\n"),
        ("load,gap\n{load},{gap}\n", '{{"outputs": {{"sag": {sag}}}}}'),
        ("{load} {gap}\nload gap\n", "sag {sag}\n"),
        ("load;gap\rkN;mm\r{load};{gap}\r", "sag = {sag}\r"),
        ("&plate\n load = {load}, gap = {gap},\n/\n", "name,value,unit\nsag,{sag},mm\n"),
    ],
)
def test_forms_of_parameter_and_result_files(tmp_path, parameters, results):
    runs = plate_runs(12)
    folders = run_folders(tmp_path / "p", runs, "workdir.{}", values=False)
    for number, (folder, run) in enumerate(zip(folders, runs.to_dict("records"), strict=True), 1):
        written(folder, parameters.format(**run), f"params.in.{number}")
        written(folder, results.format(**run), f"results.out.{number}")
    study = read(tmp_path / "p")
    assert (study.inputs, study.responses) == (["load", "gap"], ["sag"])
    assert study.table[list(runs)].to_numpy() == approx(runs.to_numpy())


@pytest.mark.parametrize(
    ("name", "ids", "values", "how"),
    [
        ("case{}", lambda k: {"run": k}, False, "by run"),
        ("job_{:04}_final", lambda k: {"name": [f"job_{own:04}" for own in k]}, False, "by name"),
        ("job_{}", lambda k: {"id": 13 - k, "job": k}, False, "by job"),
        ("run{}", lambda k: {"id": k - 1}, False, "by id plus 1. Nothing in the folders confirms"),
        ("{}", lambda k: {"run": k - 1 + 2 * (k % 2)}, True, "by the values"),
    ],
)
def test_folders_are_tied_to_rows_in_any_order(tmp_path, name, ids, values, how):
    run_folders(tmp_path / "p/runs", runs := plate_runs(12), name, values=values, mesh=True)
    shuffled = runs.assign(**ids(runs.index + 1)).sample(frac=1, random_state=0)
    written(tmp_path / "p", shuffled.to_csv(index=False))
    written(tmp_path / "p", "strain,stress\n0,0\n0.1,200\n0.2,250\n", "material.csv")
    study = read(tmp_path / "p")
    assert how in said(study) and study.arrays["stress"].values[:, 0] == approx(exact(shuffled))


def test_the_files_decide_in_spite_of_rounding_units_and_names(tmp_path):
    run_folders(tmp_path / "p", runs := plate_runs(12), mesh=True)
    runs = runs.sort_values("gap")
    written(tmp_path / "p", pd.DataFrame({"Load [N]": 1000 * runs.load, "play": runs.gap.round(2)}).to_csv(index=False))
    study = read(tmp_path / "p")
    assert (study.inputs, study.caveats) == (["Load [N]", "play"], [])
    assert study.arrays["stress"].values[:, 0] == approx(exact(runs))


def test_two_ties_that_fit_as_well_make_none(tmp_path):
    run_folders(tmp_path / "p", runs := plate_runs(12), "x{}", values=False, mesh=True)
    written(tmp_path / "p", runs.assign(run=runs.index + 1, case=12 - runs.index).to_csv(index=False))
    assert not (study := read(tmp_path / "p")).arrays and "not clear which run" in said(study)


def test_batches_names_with_values_and_files_with_the_runs_number(tmp_path):
    runs = plate_runs(16).round(3)
    for run in runs.itertuples():
        (folder := tmp_path / f"p/batch{run.Index // 8}/load={run.load}_gap={run.gap}").mkdir(parents=True)
        rows = f"0,0\n1,99\n2,99\n1,{run.sag}\n2,1\n3,{run.gap}\n"  # it was restarted at time 1
        written(folder, f"time,force\n{rows}", f"{folder.name}_sensor1.csv")
    study = read(tmp_path / "p")
    assert (study.runs, study.inputs) == (16, ["load", "gap"])
    assert study.values("max(force)") == approx(2 * study.values("load") + study.values("gap"), abs=2e-3)


def test_gathering_tells_its_progress_folder_by_folder(tmp_path):
    run_folders(tmp_path / "p", plate_runs(12), curve=True, mesh=True)
    shares = []
    intake.read_sources([intake.Source.at(tmp_path / "p")], progress=shares.append)
    assert len({*shares}) >= 12 and shares == sorted(shares) and 0 < shares[0] < 0.1 and 0.8 < shares[-1] <= 1


def test_pieces_of_a_mesh_are_no_steps(tmp_path):
    for folder, run in zip(run_folders(tmp_path / "p", runs := plate_runs(4)), runs.itertuples(), strict=True):
        for piece in range(3):
            write_mesh(folder / f"result_{piece}.vtu", run, mesh=(POINTS + np.array([piece, 0, 0]), plate()[1]))
    assert not (study := read(tmp_path / "p")).arrays and "pieces of one mesh" in said(study)


def test_folders_of_other_runs_are_not_tied(tmp_path):
    run_folders(tmp_path / "p", plate_runs(12), mesh=True)
    study = read(written(tmp_path, plate_runs(12, seed=1).to_csv(index=False)), tmp_path / "p")
    assert not study.arrays and "were not used" in said(study)


def diverged(path):
    meshio.write(path, meshio.Mesh(*plate(), {"stress": np.where(POINTS[:, 0] < 0.5, 1.0, np.nan)}))


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize("has_table", [False, True])
@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (shutil.rmtree, "No folder was found for run 5"),
        (lambda folder: [path.unlink() for path in folder.iterdir()], "nothing in run_005"),
        (lambda folder: cut_short(folder / "result.vtu"), "In run_005, result.vtu is damaged"),
        (lambda folder: diverged(folder / "result.vtu"), "In run_005, result.vtu lacks values"),
        (lambda folder: (folder / "force.csv").unlink(), "In run_005, force.csv is missing"),
        (lambda folder: cut_short(folder / "force.csv"), "In run_005, force.csv ends earlier"),
        (lambda folder: (folder / "results.txt").write_text("FAIL\n"), "failure in run_005"),
    ],
)
def test_a_bad_folder_is_one_failed_run_with_a_note(tmp_path, damage, words, has_table):
    damage(run_folders(root := tmp_path / "p", runs := plate_runs(12), curve=True, mesh=True)[4])
    if has_table:
        written(root, runs.to_csv(index=False))
    study, sound = read(root), runs.where(pd.Series(runs.index != 4), axis=0)
    assert words in said(study) and study.values("sag") == approx(sound.sag.to_numpy(), nan_ok=True)
    assert study.values("at(stress, 5)") == approx(sound.load.to_numpy(), nan_ok=True)


def as_series(folder, run, times):
    for step, time in enumerate(times):
        write_mesh(folder / f"result_{step * 5}.vtu", run, time)
    entries = (f'<DataSet timestep="{time}" file="result_{step * 5}.vtu"/>' for step, time in enumerate(times))
    written(folder, f"<VTKFile><Collection>{''.join(entries)}</Collection></VTKFile>", "result.pvd")


def as_xdmf(folder, run, times):
    with meshio.xdmf.TimeSeriesWriter(folder / "result.xdmf", "XML") as writer:
        writer.write_points_cells(*plate())
        for time in times:
            writer.write_data(time, {"stress": stress(POINTS, run.load, run.gap, time)})


@pytest.mark.parametrize("write", [as_series, as_xdmf])
def test_a_field_has_its_time_steps_on_one_axis(tmp_path, write):
    runs = plate_runs(30)
    for position, (folder, run) in enumerate(zip(run_folders(tmp_path / "p", runs), runs.itertuples(), strict=True)):
        write(folder, run, [0, 0.5, 1, 2] if position % 2 else [0, 0.7, 2])
    study, x = read(tmp_path / "p"), POINTS[:, 0]
    assert study.families["stress"].steps == [0, 0.5, 1, 2]
    assert study.arrays["stress"].values[:, 1] == approx(exact(runs, 0.5))
    declared = {"load": stats.uniform(1, 1), "gap": stats.uniform(0, 1)}
    found = sensiscope.analyze(tmp_path / "p", only="fields", distributions=declared).to_dict()["fields"]["stress"]
    assert (found["step"], found["first_along"]["load"]) == (2, approx(4 * x**2 / (4 * x**2 + (1 - x) ** 2), abs=0.01))


def test_a_field_is_not_bound_by_the_limit_of_columns(tmp_path):
    runs, mesh = plate_runs(25), plate(100, 60)
    for folder, run in zip(run_folders(tmp_path / "p", runs), runs.itertuples(), strict=True):
        write_mesh(folder / "result.vtk", run, mesh=mesh)
    found, x = sensiscope.analyze(tmp_path / "p", only="fields").fields["stress"], mesh[0][:, 0]
    truth = x**2 / (x**2 + (1 - x) ** 2)
    assert np.all((found.firsts.low[:, 0] <= truth + 1e-3) & (truth - 1e-3 <= found.firsts.high[:, 0]))
    assert found.firsts.value[:, 0] == approx(truth, abs=0.08)


def test_vectors_cells_and_what_never_changes(tmp_path):
    runs = plate_runs(6)
    for folder, run in zip(run_folders(tmp_path / "p", runs), runs.itertuples(), strict=True):
        on_points = {"u": np.tile([3 * run.load, 4 * run.load, 0], (24, 1)), "thickness": np.ones(24)}
        on_cells = {"sag": [np.full(15, -run.gap)], "part": [np.arange(15) + run.Index]}
        meshio.write(folder / "result.vtu", meshio.Mesh(*plate(), on_points, on_cells))
    study = read(tmp_path / "p")
    assert {k: own.place for k, own in study.arrays.items()} == dict.fromkeys(["u", "u_x", "u_y"], "points") | {
        "sag_field": "cells"
    }
    assert study.table[["u", "sag_field"]].to_numpy() == approx(runs[["load", "gap"]].to_numpy() * [5, 1])


def test_meshes_that_differ_are_not_compared_place_by_place(tmp_path):
    runs = plate_runs(6)
    for folder, run in zip(run_folders(tmp_path / "p", runs), runs.itertuples(), strict=True):
        write_mesh(folder / "result.vtu", run, mesh=plate(3 + run.Index))
    study = read(tmp_path / "p")
    assert not study.arrays and "different meshes" in said(study)
    assert study.values("stress") == approx(runs.load.to_numpy())


def test_the_folders_of_lsopt_without_its_table(tmp_path):
    runs = plate_runs(12)
    for folder, run in zip(run_folders(tmp_path / "p/S", runs, "1.{}", values=False), runs.itertuples(), strict=True):
        written(folder, f"{run.load!r} {run.gap!r}\nload gap\n", "XPoint")
        written(folder, f"{run.sag!r}\n", "response.0")
        written(folder, "<lsopt_run_db><response name='sag' global_id='0'>", "lsopt_run_db.lsox")
        written(folder, f"Curveplot\n\nTime\npush\npush\n1 #pts=3\n 0 0\n 1 {run.load}\n 2 1\nendcurve\n", "history.0")
        written(folder, "E r r o r" if run.Index == 10 else "N o r m a l", "finished")
    study = read(tmp_path / "p")
    assert (study.inputs, study.responses, list(study.values("Experiment"))) == (
        ["load", "gap"],
        ["sag", "push"],
        [*range(1, 13)],
    )
    assert study.values("max(push)") == approx(runs.load.where(runs.index != 10).to_numpy(), nan_ok=True)


def test_d3plot_and_binout(tmp_path):
    dyna = pytest.importorskip("lasso.dyna", reason="`make test` installs lasso-python.")
    from lasso.dyna.lsda_py3 import Lsda

    runs, times = plate_runs(4), np.array([0, 0.5, 1.0])
    for folder, run in zip(run_folders(tmp_path / "p", runs), runs.itertuples(), strict=True):
        plot = dyna.D3plot()
        plot.arrays.update(
            node_coordinates=POINTS,
            element_shell_node_indexes=plate()[1][0][1],
            element_shell_part_indexes=np.zeros(15, int),
            timesteps=times,
            node_displacement=POINTS + times[:, None, None] * [0, 0, run.gap],
            element_shell_stress=np.tile(times[:, None, None, None] * [run.load, 0, 0, run.load, 0, 0], (1, 15, 3, 1)),
        )
        plot.write_d3plot(str(folder / "d3plot"))
        binout = Lsda(str(folder / "binout"), "w")
        binout.cd("/glstat/metadata")
        binout.write("version", Lsda.I4, [1])
        for step, time in enumerate(times, 1):
            binout.cd(f"/glstat/d{step:06}")
            binout.write("time", Lsda.R8, [time])
            binout.write("kinetic_energy", Lsda.R8, [run.sag * time])
        binout.close()
    study = read(tmp_path / "p")
    for text, expected in {
        "max(at(displacement, 0.5))": runs.gap / 2,
        "mean(last(von_mises))": 2 * runs.load,
        "integral(glstat.kinetic_energy)": runs.sag / 2,
    }.items():
        assert study.values(text) == approx(expected.to_numpy(), rel=1e-5)


def test_no_name_in_a_zip_and_no_link_leads_outside(tmp_path):
    folders = run_folders(root := tmp_path / "p", plate_runs(6))
    for position, folder in enumerate(folders):
        (folder / "output.txt").symlink_to(written(tmp_path, f"secret = {position}", f"secret{position}"))
        item = f'<DataItem Format="HDF" Dimensions="24 3">{tmp_path}/outside.h5:/data0</DataItem>'
        written(
            folder, f"<Xdmf Version='3.0'><Domain><Grid><Geometry>{item}</Geometry></Grid></Domain></Xdmf>", "r.xdmf"
        )
    study = read(root)
    assert study.responses == ["sag"] and "outside the project" in said(study)
    run_folders(root := tmp_path / "q", plate_runs(6))
    with zipfile.ZipFile(archive := zipped(root), "a") as packed:
        for name in ("../escaped.txt", f"{tmp_path}/escaped.txt", "q\\..\\..\\escaped.txt"):
            packed.writestr(name, "x")
    assert "Skipped 3 names in the zip that lead outside it" in said(read(archive))
    assert not list(tmp_path.rglob("escaped.txt"))


def test_a_folder_with_several_tables_asks_for_one(tmp_path):
    for seed in (0, 1):
        written(tmp_path, plate_runs(seed=seed).to_csv(index=False), f"try{seed}.csv")
    with pytest.raises(SensiscopeError, match=r"several tables, try0\.csv and try1\.csv"):
        read(tmp_path)


def test_fields_are_stored_bundled_and_appended_to(tmp_path):
    runs = plate_runs(12)
    for name, part in (("p", runs[:8]), ("q", runs[8:])):
        run_folders(tmp_path / name, part, curve=True, mesh=True)
    workspace, more = Workspace(), intake.read_sources([intake.Source.at(tmp_path / "q")])
    store = workspace.studies
    first = store.open(store.create("Plate", read(tmp_path / "p")))
    assert workspace.run_files(first).folder(2) == tmp_path / "p/run_003"
    write_bundle(store, store.create("Both", intake.appended(first.study, more)), stream := io.BytesIO())
    assert str(tmp_path) not in zipfile.ZipFile(stream).read("study.json").decode()
    opened = store.open(import_bundle(store, stream))
    assert opened.study.arrays["stress"].values[:, 0] == approx(exact(runs))
    assert opened.study.values("max(force)") == approx(runs.load.to_numpy())
    assert workspace.run_files(opened) is None


@pytest.mark.parametrize("is_bundled", [False, True])
def test_a_study_of_format_3_opens_whole(home, is_bundled):
    shutil.copytree(ROOT / "tests/stored/format-3", home / "studies/old")
    workspace = Workspace()
    study_id = import_bundle(workspace.studies, ROOT / "tests/stored/format-3.sensiscope") if is_bundled else "old"
    stored, runs = workspace.open(study_id), plate_runs(6)
    assert (stored.study.project.tool, stored.study.settings.distributions["load"]["high"]) == ("SALib", 2)
    assert stored.study.arrays["stress"].values[:, 0] == approx(exact(runs))
    assert stored.study.values("peak") == approx(runs.load.to_numpy())
    assert json.loads(workspace.run_files(stored).files(1)["params.json"].read_text("utf-8"))["load"] == runs.load[1]


@pytest.mark.parametrize("pattern", ["values-*", "steps-*", "mesh-*"])
def test_a_damaged_array_is_reported(home, pattern):
    shutil.copytree(ROOT / "tests/stored/format-3", home / "studies/old")
    cut_short(next((home / "studies/old").glob(pattern)))
    with pytest.raises(SensiscopeError, match="damaged"):
        Workspace().open("old")
