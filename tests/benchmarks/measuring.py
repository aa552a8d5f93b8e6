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
