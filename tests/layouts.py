"""One study, laid out in the ways that people and programs save it. Each gives the files, or a grid of cells."""

import csv
import gzip
import io
import json
import sqlite3
from contextlib import closing

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io

INPUTS = ["load", "width", "depth"]


def beam(runs=40, seed=0):
    generator = np.random.default_rng(seed)
    table = pd.DataFrame(generator.uniform([40, 0.15, 0.3], [80, 0.3, 0.5], (runs, 3)), columns=INPUTS).round(4)
    return table.assign(stress=0.006 * table.load / table.width / table.depth**2).round(4)


def in_doubt():
    """Between the inputs and the response stands a column that goes with one input, and has no effect."""
    table = beam(200)
    table.insert(3, "wear", table.load / 20 + np.random.default_rng(1).standard_normal(200))
    return table


def plain(table):
    return [list(table), *table.to_numpy(object).tolist()]


def numbered(table):
    header, *rows = plain(table)
    return [["run", *header], *([f"R{k}", *row] for k, row in enumerate(rows, 1))]


def statistics(table, labels):
    rows = (table.mean(), table.std(), table.max() - table.min(), table.quantile(0.95))
    return [[label, *(float(f"{value:.5g}") for value in row)] for label, row in zip(labels, rows, strict=False)]


def statistics_above(table):
    header, *rows = numbered(table)
    return [header, *statistics(table, ["Snitt", "Spridning"]), *rows]


def statistics_below(table):
    return [*numbered(table), *statistics(table, ["Media", "Scarto", "Campo", "P95"])]


def statistics_without_labels(table):
    return [*plain(table), [], *(row[1:] for row in statistics(table, "ab"))]


def statistics_above_the_names(table):
    return [*statistics(table, ["Snitt", "Spridning"]), [], *numbered(table)]


def description_pasted(table):
    return [["", *table], *pd.concat([table, table.describe()]).reset_index().to_numpy(object).tolist()]


def summary_beside(table):
    last = table.iloc[:, -1]
    block = [["Summary", last.name], ["Mean", last.mean()], ["Std", last.std()], ["Max", last.max()]]
    return [[*row, "", *(block[k] if k < len(block) else ["", ""])] for k, row in enumerate(plain(table))]


def side_by_side(table):
    left, right = plain(table[: (len(table) + 1) // 2]), plain(table[(len(table) + 1) // 2 :])
    return [[*row, "", *(right[k] if k < len(right) else [""] * len(row))] for k, row in enumerate(left)]


def runs_in_columns(table):
    header = ["Quantity", "Unit", *(f"Run {k + 1}" for k in range(len(table)))]
    return [header, *([name, "mm", *table[name]] for name in table)]


def long_form(table):
    return [["run", "variable", "value"], *([k, *cell] for k, run in table.iterrows() for cell in run.items())]


def merged_headings(table):
    header, *rows = plain(table)
    upper = [header[0], "Inputs", *[""] * (len(header) - 3), header[-1]]
    return [upper, ["", *header[1:-1], ""], *rows] if len(header) > 3 else plain(table)


def with_a_remark(table):
    rows = plain(table)
    rows[7].append("check this one")
    return rows


def by_time_steps(table):
    *others, last = table
    return [
        ["run_id", "step", *others, last],
        *([k, step, *run[others], run[last] * (step + 1) / 4] for k, run in table.iterrows() for step in range(4)),
    ]


GRIDS = [
    plain,
    statistics_above,
    statistics_below,
    statistics_without_labels,
    statistics_above_the_names,
    description_pasted,
    summary_beside,
    side_by_side,
    runs_in_columns,
    long_form,
    merged_headings,
    with_a_remark,
    by_time_steps,
]


def as_text(grid, path, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(grid)
    path.write_text(stream.getvalue(), "utf-8", newline="")
    return [path]


def as_packed_tabs(grid, path):
    path.write_bytes(gzip.compress(as_text(grid, path, "\t")[0].read_bytes()))
    return [path]


def as_workbook(grid, path, **more_sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (({"Runs": grid} if grid else {}) | more_sheets).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return [path]


def as_two_sheets(table, path):
    with_ids = table.rename_axis("Run").reset_index()
    results = with_ids[["Run", table.columns[-1]]].sample(frac=1, random_state=0)
    return as_workbook(None, path, First=plain(with_ids.iloc[:, :-1]), Second=plain(results))


def as_json_records(table, path):
    path.write_text(json.dumps({"tool": "solver", "runs": table.to_dict("records")}, indent=1))
    return [path]


def as_json_columns(table, path):
    path.write_text(json.dumps(table.to_dict()))
    return [path]


def as_json_lines(table, path):
    path.write_text("".join(json.dumps(run) + "\n" for run in table.to_dict("records")))
    return [path]


def as_npz(table, path):
    with path.open("wb") as stream:
        np.savez_compressed(stream, X=table.iloc[:, :-1], names=list(table)[:-1], **table.iloc[:, -1:], seed=3)
    return [path]


def as_npy_records(table, path):
    with path.open("wb") as stream:
        np.save(stream, table.to_records(index=False))
    return [path]


def as_mat(table, path):
    arrays = {name: column.to_numpy() for name, column in table.items()}
    scipy.io.savemat(path, {"study": {"data": arrays, "bounds": np.ones((3, 2))}}, appendmat=False, do_compression=True)
    return [path]


def as_mat_73(table, path):
    with h5py.File(path, "w", userblock_size=512, track_order=True) as file:
        for name, column in table.items():
            file.create_dataset(name, data=column.to_numpy()[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    return [path]


def as_hdf5(table, path):
    with h5py.File(path, "w") as file:
        for position, (name, column) in enumerate(table.items(), 1):
            file[f"{'outputs' if position == len(table.columns) else 'inputs'}/{name}"] = column.to_numpy()
    return [path]


def as_sqlite(table, path):
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        table.to_sql("runs", connection, index=False)
    return [path]


CONTAINERS = [
    as_two_sheets,
    as_json_records,
    as_json_columns,
    as_json_lines,
    as_npz,
    as_npy_records,
    as_mat,
    as_mat_73,
    as_hdf5,
    as_sqlite,
]
