"""What the benchmarks share."""

import multiprocessing
import resource
import time
from pathlib import Path

import numpy as np
from joblib import Memory
from threadpoolctl import threadpool_limits

ROUNDS = 3
_MEMORY = 8 * 2**30
kept = Memory(Path(__file__).parents[2] / ".benchmarks", verbose=0).cache
"""For references and peers' indices, which do not change with the engine. Delete the folder to have them anew."""


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def best_of(*sides):
    """Each side's least time. All get the same number of rounds, in turn, so that a slow spell hits them alike."""
    return np.min([[timed(side, turn)[1] for side in sides] for turn in range(ROUNDS)], axis=0)


def _restrain():
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    threadpool_limits(1)


def workers(count):
    """One thread each, under a cap on memory."""
    return multiprocessing.Pool(count, _restrain)


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def print_ratios(title, rows):
    """Each row has the work, our seconds and the peer's."""
    shown = [[work, f"{own:.2f} s", f"{peer:.2f} s", f"{peer / own:.2f}"] for work, own, peer in rows]
    print_table(title, ["Work", "Sensiscope", "Peer", "Times as fast"], shown)
