"""Distributions declared on the command line."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sensiscope
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.notation import distribution_option, notation, parse_declaration
from sensiscope.system import words_of
from sensiscope.workspace import Workspace
from sensiscope_dashboard import cli, hosting
from tests.systems import on_posix
from tests.tables import linear, read, uniform, written

UNIT = {"family": "uniform", "low": 0, "high": 1}
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
STATEMENTS = st.one_of(
    *(
        st.fixed_dictionaries({"family": st.just(name), **dict.fromkeys(family.parameters, NUMBERS)})
        for name, family in FAMILIES.items()
    ),
    st.builds(sensiscope.lognormal, NUMBERS, NUMBERS),
    st.builds(sensiscope.choice, st.lists(NUMBERS | st.integers(-99, 99), min_size=1, unique=True)),
)
PIECES = st.sampled_from(["=", "=normal(", "choice(1)", ")", ", ", "[kN]", " ", "'", "$(x)", "\n"])
NAMES = st.lists(PIECES | st.text(min_size=1, max_size=3), min_size=1, max_size=6).map("".join)


@pytest.fixture
def runs(tmp_path):
    table = linear(60).rename(columns={"x3": "load, F=ma(1) [kN]"})
    table.insert(0, "bolts", np.resize([4, 6, 8], 60))
    table.insert(0, "alloy", np.resize(["steel", "brass"], 60))
    return written(tmp_path, table.assign(run=range(60)).to_csv(index=False))


@pytest.fixture
def command(monkeypatch, capsys):
    """Gives standard output, or standard error if the status is not 0. A server only prints its path."""
    monkeypatch.setattr(hosting, "serve_forever", lambda _workspace, _host, _ports, path, **_: print(path, end=""))

    def run(*arguments, declare=(), status=0):
        options = [f"--distribution={text}" for text in declare]
        monkeypatch.setattr(sys, "argv", ["sensiscope", *map(str, arguments), *options])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        assert not (status and printed.out)
        return printed.err if status else printed.out

    return run


def declared(command, source, *texts):
    return json.loads(command("analyze", source, "--only=summary", "--json", declare=texts))["declared"]


@given(NAMES, STATEMENTS)
def test_an_option_reads_back_exactly(name, stated):
    option, text = words_of(distribution_option(name, stated))
    assert (option, parse_declaration(text)) == ("--distribution", (name, stated))


@pytest.mark.parametrize(
    "text",
    ["uniform(0.2, 0.3)", "choice(1, 2, 3)", "normal(-65, 1e-5)", "gumbel(1e16, 5)", "lognormal(mean=5, std=0.4)"],
)
def test_notation_is_short(text):
    assert notation(parse_declaration(f"a={text}")[1]) == text


@pytest.mark.parametrize(
    "stated", [sensiscope.choice(["a", "b"]), sensiscope.choice([1, 2], [3, 1]), sensiscope.truncated(UNIT, 0.5)]
)
def test_notation_refuses_what_it_would_change(stated):
    with pytest.raises(ValueError, match="no notation"):
        notation(stated)


@on_posix("It asks sh; test_systems.py has the rules of Windows.")
def test_a_name_stays_text_in_a_shell():
    name = 'it\'s `echo a` $(echo b) "$HOME"; *'
    printed = subprocess.run(["sh", "-c", f"printf '%s|' {distribution_option(name, UNIT)}"], capture_output=True)
    assert printed.stdout.decode() == f"--distribution|{name}=uniform(0, 1)|"
    assert distribution_option("load", {"family": "normal", "mean": 65.0, "std": np.float64(5)}) == (
        "--distribution 'load=normal(65, 5)'"
    )


def test_declarations_reach_the_indices_as_in_python(command, runs):
    texts = ["x1 = Uniform(0, high=1)", "bolts=choice(4, 6, 8)"]
    found = json.loads(command("analyze", runs, "--only=sobol", "--method=pce", "--json", declare=texts))
    stated = {"x1": stats.uniform(0, 1), "bolts": sensiscope.choice([4, 6, 8])}
    assert found == sensiscope.analyze(runs, method="pce", only="sobol", distributions=stated).to_dict()
    assert found["results"]["y"]["sobol"]["distributions"]["x1"].startswith("declared: uniform")
    assert found["declared"] == {
        "bolts": {"family": "choice", "values": [4, 6, 8], "mean": pytest.approx(6), "std": pytest.approx(1.632993)},
        "x1": {**UNIT, "mean": 0.5, "std": pytest.approx(12**-0.5)},
    }


def test_a_name_beats_a_glob_which_takes_numeric_inputs_only(command, runs):
    assert declared(command, runs) == {}
    found = declared(command, runs, "load, F=ma(1) [kN]=normal(0, 1)", "*=uniform(0, 9)", "x?=gumbel(0, 1)")
    assert {name: stated["family"] for name, stated in found.items()} == {
        "bolts": "uniform",
        "x1": "gumbel",
        "x2": "gumbel",
        "load, F=ma(1) [kN]": "normal",
    }


def test_a_lognormal_has_both_kinds_of_parameters(command, runs):
    found = declared(command, runs, "x1=lognormal(std=0.4, mean=5)", "x2=lognormal(0, 1)")
    assert (found["x1"]["mean"], found["x1"]["std"]) == (5, 0.4)
    assert found["x1"]["log_std"] == pytest.approx(math.log1p(0.08**2) ** 0.5)
    assert found["x2"]["mean"] == pytest.approx(math.exp(0.5))


def test_moments_that_do_not_exist_are_left_out(runs):
    stated = {"alloy": sensiscope.choice(["steel", "brass"]), "x1": stats.t(2), "x2": sensiscope.truncated(UNIT, 0.5)}
    found = sensiscope.analyze(runs, only="summary", distributions=stated).declared
    assert [sorted({"mean", "std"} & set(found[name])) for name in stated] == [[], ["mean"], ["mean", "std"]]
    assert found["x2"]["mean"] == pytest.approx(0.75)
    assert sensiscope.Analysis(0, [], [], [], [], {}, {}).to_dict()["declared"] == {}


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["x1"], 'as in --distribution "load=normal(65, 5)"'),
        (["x1=normal(0, 1"], "does not declare a distribution"),
        (["x1=nromal(0, 1)"], "no family “nromal”. Did you mean normal? Choose normal, "),
        (["x1=normal(1)"], "takes 2 numbers, not 1. Write normal(mean, std)."),
        (["x1=normal(mu=0, std=1)"], "no parameter “mu”"),
        (["x1=normal(0, mean=1)"], "mean is given twice"),
        (["x1=normal(std=1, 0)"], "needs a name too"),
        (["x1=lognormal(5, std=1)"], "log_mean and std do not go together"),
        (["x1=normal(mean=abs(1), std=1)"], "“abs(1)” is not a number"),
        (["x1=normal(nan, 1)"], "“nan” is not a number"),
        (["x1=normal(1e999, 1)"], "mean to be finite"),
        (["x1=normal(0, -1)"], "std to be above 0"),
        (["x1=uniform(3, 2)"], "of x1 needs low (3) to be below high (2)"),
        (["x1=choice()"], "as in choice(1, 2, 3)"),
        (["x1=choice(1, 1)"], "each once"),
        (["Bolt=choice(4, 6)"], "no column. Did you mean “bolts”?"),
        (["pressure=normal(0, 1)"], "no column. Choose bolts, x1, "),
        (["y=normal(0, 1)"], "y is a response"),
        (["run=normal(0, 1)"], "run is ignored"),
        (["alloy=choice(1, 2)"], "alloy holds text"),
        (["y*=normal(0, 1)"], "matches y, but no numeric input"),
        (["x1=normal(0, 1)", "x1=normal(0, 2)"], "Two distributions are declared for x1"),
    ],
)
def test_bad_input_gives_one_message(command, runs, texts, words):
    (message,) = command("analyze", runs, "--json", declare=texts, status=2).splitlines()
    assert words in message


def test_analyze_and_report_leave_a_stored_study_as_it_is(command, runs, home, tmp_path):
    study_id = Workspace().studies.create("Bracket", read(runs).changed(distributions={"x2": UNIT}))
    before = (home / "studies" / study_id / "study.json").read_bytes()
    assert list(declared(command, study_id, "x1=uniform(0, 1)")) == ["x1", "x2"]
    report = tmp_path / "report.html"
    command(
        "report", study_id, "--method=pce", "--section=contributions", "--output", report, declare=["x1=normal(9, 1)"]
    )
    assert "Bracket" in report.read_text("utf-8") and "declared distribution of x1" in report.read_text("utf-8")
    assert [path.read_bytes() for path in home.glob("studies/*/study.json")] == [before]


def test_serve_stores_declarations_as_a_study_of_their_own(command, runs):
    def served(source, *texts):
        return command("serve", source, declare=texts).removeprefix("/study/")

    first = served(runs, "x1=uniform(0, 1)")
    second = served(first, "x2=uniform(0, 1)")
    assert (served(first, "x1=uniform(0, 1)"), served(first, "x2=uniform(0, 1)")) == (first, second)
    stored = [Workspace().open(study_id).study.settings.distributions for study_id in (first, second)]
    assert stored == [{"x1": UNIT}, {"x1": UNIT, "x2": UNIT}]
    assert "needs runs" in command("serve", declare=["x1=uniform(0, 1)"], status=2)


def test_the_printed_options_declare_what_was_offered(tmp_path, command):
    table = (uniform(2, 400) * [0.1, 20] + [0.2, 40]).set_axis(["gap; rm x", "load"], axis="columns")
    path = written(tmp_path, table.assign(y=table @ [100, 1]).to_csv(index=False))
    arguments = ["analyze", path, "--response=y", "--only=sobol"]
    (line,) = (line for line in command(*arguments).splitlines() if line.startswith("--distribution"))
    found = json.loads(command(*arguments, *words_of(line), "--json"))
    bounds = {name: (stated["family"], stated["low"], stated["high"]) for name, stated in found["declared"].items()}
    assert bounds == {"gap; rm x": ("uniform", 0.2, 0.3), "load": ("uniform", 40, 60)}
    assert found["results"]["y"]["sobol"]["first"]["load"]["value"] == pytest.approx(0.8, abs=0.001)
    assert "--distribution" not in command(*arguments, *words_of(line))
