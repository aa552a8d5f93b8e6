"""Tables past the limits are refused before memory is spent. Each runs in a process with caps on memory and time."""

import gzip
import sqlite3
import struct
import tarfile
import zipfile
import zlib
from contextlib import closing

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.forking import forked_python

READ = """
import sys, sensiscope
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
try:
    sensiscope.analyze(sys.argv[1], only="summary")
except sensiscope.SensiscopeError as error:
    print(error)
"""


def long_text(path):
    path.write_bytes(b"a,b\n" + b"1,2\n" * 2_100_000)


def wide_text(path):
    path.write_text(",".join(f"c{k}" for k in range(5001)) + "\n" + (",".join(["1.5"] * 5001) + "\n") * 5)


def packed_cells(path):
    with gzip.open(path, "wb", compresslevel=1) as stream:
        stream.write(b",".join(b"c%d" % k for k in range(100)) + b"\n")
        for _ in range(110):
            stream.write((b"1," * 99 + b"1\n") * 10_000)


def one_endless_line(path):
    path.write_bytes(gzip.compress(b"1," * 50_000_000, compresslevel=1))


def workbook_with_a_far_corner(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZZ1000000"] = 1, 2
    book.save(path)


def long_parquet(path):
    pyarrow.parquet.write_table(pa.table({"a": np.zeros(2_000_001, np.int8)}), path)


def endless_json(path):
    path.write_bytes(gzip.compress(b"[[" + b"1," * 20_000_000, compresslevel=1))


def large_array(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("x.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})


def large_dataset(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**5, 10**5), float, chunks=(100, 100))


def large_matlab_variable(path):
    packed = zlib.compress(struct.pack("<II", 14, 2 * 10**9))
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)


def large_member(path):
    (item := tarfile.TarInfo("experiments.csv")).size = 2 * 10**9
    path.write_bytes(gzip.compress(item.tobuf() + bytes(2048)))


def long_database(path):
    counting = "WITH RECURSIVE n(k) AS (SELECT 0 UNION ALL SELECT k + 1 FROM n LIMIT 2000001) SELECT k FROM n"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"CREATE TABLE runs AS {counting}")


@pytest.mark.parametrize(
    ("write", "limit"),
    [
        (long_text, "2,000,000 rows"),
        (wide_text, "5,000 columns"),
        (packed_cells, "100,000,000 cells"),
        (one_endless_line, "5,000 columns"),
        (workbook_with_a_far_corner, "5,000 columns"),
        (long_parquet, "2,000,000 rows"),
        (endless_json, "10,000,000 values"),
        (large_array, "100,000,000 cells"),
        (large_dataset, "100,000,000 cells"),
        (large_matlab_variable, "0.8 GB"),
        (large_member, "0.8 GB"),
        (long_database, "2,000,000 rows"),
    ],
)
def test_the_limit_is_named(write, limit, tmp_path):
    write(tmp_path / "table")
    done = forked_python(READ, tmp_path / "table")
    assert limit in done.stdout, done.stderr
