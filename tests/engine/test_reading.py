"""Files as people save them give the same table as a clean one, or a message."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sensiscope
from sensiscope import SensiscopeError, intake
from tests.tables import linear, read, uniform, written

CLEAN = linear(40).mul([100, 1, 1e4, 1]).round(4)
CSV = CLEAN.to_csv(index=False)
HEADER, BODY = CSV.split("\n", 1)
LINES = BODY.splitlines(keepends=True)

SAME_AS_CLEAN = {
    "semicolons and decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "pipes": CLEAN.to_csv(index=False, sep="|"),
    "aligned": CLEAN.to_string(index=False),
    "quoted numbers": CLEAN.to_csv(index=False, quoting=1),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "Fortran exponents": HEADER + "\n" + CLEAN.to_csv(index=False, header=False, float_format="%.9E").replace("E", "D"),
    "separators of thousands": CLEAN.to_csv(index=False, float_format="{:,.4f}".format),
    "Windows line ends": CSV.replace("\n", "\r\n"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "a title": f"Bracket study, revision 3\nExported 2024-05-01\n\n{CSV}",
    "a units row": f"{HEADER}\nmm,-,N,MPa\n{BODY}",
    "comments": f"# made by a solver\n{HEADER}\n{''.join(LINES[:9])}# restart\n{''.join(LINES[9:])}",
    "a commented header": f"# {CSV}",
    "a repeated header": f"{HEADER}\n{''.join(LINES[:20])}{HEADER}\n{''.join(LINES[20:])}",
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CSV.splitlines()),
    "a row of means": f"name,{HEADER}\n"
    + "".join(f"DP {k},{line}" for k, line in enumerate(LINES))
    + "Mean,50,0.5,5000,1.5\n",
    "Excel's sep line": "sep=;\n" + CSV.replace(",", ";"),
    "gzip": gzip.compress(CSV.encode()),
    "a stray byte": "# Länge\n# \0".replace("\0", "").encode() + b"\xff\n" + CSV.encode(),
}


@pytest.mark.parametrize("way", SAME_AS_CLEAN)
def test_ways_of_saving_text(way, tmp_path):
    study = read(written(tmp_path, SAME_AS_CLEAN[way]))
    assert (study.inputs, study.responses) == (["x1", "x2", "x3"], ["y"])
    pd.testing.assert_frame_equal(study.table[list(CLEAN)], CLEAN, check_column_type=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_names_and_units_survive(encoding, tmp_path):
    table = CLEAN[["x1", "x2", "y"]].set_axis(["E [GPa]", "σ_y", "y"], axis="columns")
    study = read(written(tmp_path, table.to_csv(index=False, sep=";", decimal=",").encode(encoding)))
    pd.testing.assert_frame_equal(study.table, table, check_column_type=False)
    assert study.settings.units == {"E [GPa]": "GPa"}


def test_a_code_page_is_guessed_and_said(tmp_path):
    study = read(written(tmp_path, CSV.replace("x1", "Länge [µm]").encode("cp1252")))
    assert study.inputs[0] == "Länge [µm]"
    assert any("cp1252" in note for note in study.reading_notes)


def test_units_from_a_row_reach_the_labels(tmp_path):
    assert read(written(tmp_path, SAME_AS_CLEAN["a units row"])).label("y") == "y [MPa]"


def test_fixed_width_with_an_empty_cell_and_touching_numbers(tmp_path):
    rows = [f"{a:10.4f}{-b:10.7f}{c:12.3f}" for a, b, c in CLEAN.iloc[:, :3].to_numpy()]
    table = read(written(tmp_path, "         a         b           c\n" + "\n".join(rows))).table
    assert table.b.to_numpy() == approx(-CLEAN.x2.to_numpy())
    rows = [f"{a:10.4f}{b:10.4f}{c:12.3f}" for a, b, c in CLEAN.iloc[:, :3].to_numpy()]
    rows[5] = rows[5][:10] + " " * 10 + rows[5][20:]
    table = read(written(tmp_path, "         a         b           c\n" + "\n".join(rows))).table
    assert np.isnan(table.b[5])
    assert table.c[5] == approx(CLEAN.x3[5], abs=1e-3)


def test_without_a_header_no_run_is_lost(tmp_path):
    study = read(written(tmp_path, BODY))
    assert study.table.to_numpy() == approx(CLEAN.to_numpy())
    assert len(study.responses) == 1


def test_parquet_and_a_zip_archive(tmp_path):
    CLEAN.to_parquet(tmp_path / "runs.parquet")
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("runs.csv", CSV)
    for name in ("runs.parquet", "runs.zip"):
        assert read(tmp_path / name).table.to_numpy() == approx(CLEAN.to_numpy())


def test_a_workbook_with_several_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="openpyxl") as book:
        CLEAN.head(10).to_excel(book, sheet_name="Trial", index=False)
        CLEAN.to_excel(book, sheet_name="Runs", index=False, startrow=3, startcol=2)
    study = read(tmp_path / "book.xlsx")
    assert study.table.to_numpy() == approx(CLEAN.to_numpy())
    assert any("“Runs”" in note and "“Trial”" in note for note in study.reading_notes)
    assert read(tmp_path / "book.xlsx", sheet="Trial").runs == 10
    assert read(tmp_path / "book.xlsx", header_row=4).runs == 40
    with pytest.raises(SensiscopeError, match="Trial or Runs"):
        read(tmp_path / "book.xlsx", sheet="Other")


def test_an_ambiguous_comma_needs_a_choice(tmp_path):
    path = written(tmp_path, "n;force\n" + "".join(f"{k % 7};{k + 1},{234 + k}\n" for k in range(20)))
    with pytest.raises(intake.ChoiceNeededError, match=r"force.*1,234.*--decimal"):
        read(path)
    assert read(path, decimal="comma").table.force[0] == 1.234
    assert read(path, decimal="point").table.force[0] == 1234


@pytest.mark.parametrize("mark", ["NaN", "", "#N/A", "failed", "inf", "1e30"])
@pytest.mark.parametrize("runs", [60, 3000])
def test_a_run_without_a_value_is_left_out_of_that_response_alone(mark, runs, tmp_path):
    table = uniform(2, runs).assign(y1=lambda t: t.x1 + t.x2, y2=lambda t: t.x1 * t.x2).astype(object)
    table.loc[[3, runs - 2], "y1"] = mark
    analysis = sensiscope.analyze(written(tmp_path, table.to_csv(index=False)), only="summary")
    assert (analysis.runs, analysis.results["y1"].runs, analysis.results["y2"].runs) == (runs, runs - 2, runs)
    assert analysis.results["y1"].summary.max < 2
    assert any(note.startswith(f"2 of {runs:,} runs") for note in analysis.notes)


@pytest.mark.parametrize("level", ["None", "NA"])
def test_a_level_can_be_called_none(level, tmp_path):
    study = read(written(tmp_path, CLEAN.assign(coating=["zinc", level] * 20).to_csv(index=False)))
    assert study.levels("coating") == (level, "zinc")
    assert study.complete.all()


def test_rare_spellings_of_a_level_are_merged_and_said(tmp_path):
    study = read(
        written(tmp_path, CLEAN.assign(kind=["Alu", "a", "A"] * 12 + ["ALU", "Alu.", "a", "A"]).to_csv(index=False))
    )
    assert study.levels("kind") == ("A", "Alu", "a")
    assert any("rare spellings" in note for note in study.reading_notes)


def test_two_columns_with_one_name_are_both_kept(tmp_path):
    study = read(written(tmp_path, CSV.replace("x2", "x1", 1)))
    assert study.table.to_numpy() == approx(CLEAN.to_numpy())
    assert any("More than one column is called x1" in note for note in study.reading_notes)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (HEADER, "header .* but there are no runs"),
        (b"%PDF-1.7\n\xe2\xe3", "PDF"),
        ("<!DOCTYPE html><html></html>", "HTML"),
        (bytes(range(256)) * 9, "binary"),
        (gzip.compress(CSV.encode())[:-40], "damaged or cut short"),
        (f"{CSV}1,2,3,4,5\n", "Line 42 has 5 cells"),
        ("NPTS= 60, DT= .02 SEC, POLE @ 25.0 HZ\n" + "0.1 0.25 0.3\n0.2 0.15 0.4\n" * 10, "no table of runs"),
    ],
)
def test_what_is_no_table_gets_a_message(content, words, tmp_path):
    with pytest.raises(SensiscopeError, match=words):
        read(written(tmp_path, content))


@pytest.mark.parametrize(
    ("line", "words", "runs"),
    [
        ("0.1,0.2", "too few cells", 9001),
        ("# restart", "comments", 9000),
        (HEADER, "repeated", 9000),
        ("0.1,0.2,0.3,oops", "no number", 9001),
    ],
)
def test_an_odd_line_far_down_a_long_file_is_noticed(line, words, runs, tmp_path):
    lines = linear(9000).to_csv(index=False).splitlines()
    study = read(written(tmp_path, "\n".join([*lines[:8000], line, *lines[8000:]])))
    assert study.runs == runs
    assert any(words in note for note in study.reading_notes)


def test_a_long_file_is_read_to_the_last_digit(tmp_path):
    table = linear(5000).assign(kind=["NA", "b"] * 2500)
    pd.testing.assert_frame_equal(
        read(written(tmp_path, table.to_csv(index=False))).table, table, check_exact=True, check_column_type=False
    )


def test_cells_of_a_workbook_that_hold_errors_are_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in (list(CLEAN), *CLEAN.to_numpy().tolist()):
        book.active.append(row)
    book.active["D5"] = "#DIV/0!"
    book.save(tmp_path / "book.xlsx")
    assert np.isnan(read(tmp_path / "book.xlsx").values("y")).sum() == 1


NAMES = st.lists(st.from_regex(r"[A-Za-zσé]{2,6}_[a-z0-9.]{1,4}", fullmatch=True), min_size=2, max_size=6, unique=True)
DIALECTS = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
        "format": st.sampled_from(["%.17g", "%.6e", "%.5f", "%+.4E"]),
        "quoting": st.sampled_from([0, 1]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
        "above": st.sampled_from(["", "A title", "# a comment, with 2 commas, even"]),
    }
)


@settings(max_examples=150)
@given(NAMES, st.integers(3, 40), st.integers(0, 10**6), DIALECTS)
def test_random_tables_in_random_dialects_are_read_back(tmp_path, names, runs, seed, dialect):
    generator = np.random.default_rng(seed)
    table = pd.DataFrame(
        generator.normal(size=(runs, len(names))) * 10.0 ** generator.integers(-2, 7, len(names)), columns=names
    )
    separator, decimal = dialect["marks"]
    cells = table.map(lambda value: dialect["format"] % value)
    text = cells.map(lambda cell: cell.replace(".", decimal)).to_csv(
        index=False, sep=separator, quoting=dialect["quoting"], lineterminator=dialect["end"]
    )
    text = dialect["above"] + dialect["end"] + text if dialect["above"] else text
    found = read(written(tmp_path, text.encode(dialect["encoding"]))).table
    pd.testing.assert_frame_equal(found, cells.map(float), check_exact=True, check_column_type=False)


TABLE_LIKE = st.lists(
    st.sampled_from([*',;\t |"\n\n\r#%.-+eE0123456789', "x", "nan", "1.5", "[mm]", "\0", "é", "1e999"]), max_size=120
)
OPENINGS = st.sampled_from(
    [b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"\xff\xfe", b"\xd0\xcf\x11\xe0", CSV[:90].encode()]
)


@settings(max_examples=500)
@given(OPENINGS, st.binary(max_size=200) | TABLE_LIKE.map("".join).map(str.encode))
def test_arbitrary_bytes_give_a_table_or_a_message(tmp_path, opening, content):
    try:
        study = read(written(tmp_path, opening + content))
    except SensiscopeError as error:
        assert "runs.csv" in str(error)
    else:
        assert study.runs > 0
        assert isinstance(study.caveats, list)


def test_a_column_pasted_from_two_locales(tmp_path):
    lines = CLEAN.round(3).to_csv(index=False, sep=";").splitlines(keepends=True)
    study = read(written(tmp_path, "".join([*lines[:21], *(line.replace(".", ",") for line in lines[21:])])))
    assert study.table.x1.to_numpy() == approx(CLEAN.x1.round(3).to_numpy())


def test_rows_of_statistics_are_known_by_their_values(tmp_path):
    table = pd.concat([CLEAN, CLEAN.agg(["mean", "std"]).round(3)]).set_axis([*range(40), "Snitt", "Spridning"])
    assert read(written(tmp_path, table.to_csv(index_label="run"))).runs == 40


def test_mixed_units_and_lone_zeros_are_pointed_out(tmp_path):
    loads = [f"{value:.1f} N" if k % 2 else f"{value / 1000:.4f} kN" for k, value in enumerate(CLEAN.x3)]
    table = CLEAN.assign(x3=loads, y=(CLEAN.y + 5).where(CLEAN.index > 3, 0))
    study = read(written(tmp_path, table.to_csv(index=False)))
    assert any("more than one unit (kN and N)" in note for note in study.reading_notes)
    assert any("4 runs have exactly 0 in y" in note for note in study.caveats)
