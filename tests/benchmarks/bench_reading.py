"""A clean CSV of a million rows and 30 columns, against pandas; and two files that are small, but only on disk."""

import gzip
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from sensiscope import SensiscopeError, intake
from tests.benchmarks.measuring import print_table, timed
from tests.layouts import as_workbook, beam, plain
from tests.tables import read, uniform


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        table = uniform(29, 10**6).assign(y=lambda t: t.x1 + t.x2**2).round(8)
        pyarrow.csv.write_csv(pa.Table.from_pandas(table), path)
        readers = {
            "pandas.read_csv": lambda: pd.read_csv(path),
            "Sensiscope, to a typed table": lambda: intake.read_sources([intake.Source.at(path)]),
            "Sensiscope, with roles and failed runs": lambda: read(path).caveats,
        }
        rounds = [{name: timed(reader)[1] for name, reader in readers.items()} for _ in range(7)]
        seconds = {name: min(times[name] for times in rounds) for name in readers}
    rows = [[name, f"{best:.2f} s", f"{best / seconds['pandas.read_csv']:.2f}"] for name, best in seconds.items()]
    print_table("Reading a million rows of 30 columns, best of seven", ["Reader", "Time", "Over pandas"], rows)

    awkward_files()


def awkward_files():
    with tempfile.TemporaryDirectory() as folder:
        book, packed = Path(folder) / "book.xlsx", Path(folder) / "line.gz"
        workbook = openpyxl.load_workbook(as_workbook(plain(beam()), book)[0])
        workbook.active["H1048576"] = "x"
        workbook.save(book)
        packed.write_bytes(gzip.compress(b"1," * 5_000_000) * 200)
        rows = []
        for name, path in (("A workbook with a cell in its last row", book), ("A gzip of one line of 2 GB", packed)):
            start = time.perf_counter()
            with suppress(SensiscopeError):
                read(path)
            rows.append([name, f"{time.perf_counter() - start:.2f} s"])
    print_table("Read or refused", ["File", "Time"], rows)


if __name__ == "__main__":
    main()
