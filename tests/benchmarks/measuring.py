"""What the benchmarks share."""

import multiprocessing
import resource
import time

from threadpoolctl import threadpool_limits

_MEMORY = 8 * 2**30


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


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
