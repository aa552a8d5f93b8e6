"""Text that parses as a table, yet is a solver's log."""

import re

import numpy as np

from sensiscope.errors import SensiscopeError
from sensiscope.intake.reading import Reading
from sensiscope.intake.table.body import Body

_ITERATION = re.compile(r"\W*(iter(ations?)?|it|(inner|outer|time)[ _]?iter|time|step|cycle)\W*", re.IGNORECASE)
_RESIDUAL = re.compile(r"resid|continuity|^rms\[|_(initial|final)$", re.IGNORECASE)
_FALL = 100


def refuse_log(reading: Reading, body: Body) -> None:
    table = reading.table
    skipped = sum(len(body.odd_lines.get(kind, ())) for kind in ("text", "short", "stray"))
    words = sum(column.dtype != float and column.iloc[:200].nunique() <= 3 for _, column in table.iloc[:, :50].items())
    if (
        not reading.has_header
        and len(table) > 3
        and (skipped > len(table) / 4 or words > max(len(table.columns) / 2, 2))
    ):
        raise SensiscopeError(
            "This looks like a log, not a table of runs: its lines mix words and numbers, and there is no row of "
            "names. Collect a row for each run; or, if it is a table, give the header row (0 for none)."
        )
    first, *others = table.columns
    if (
        _ITERATION.fullmatch(first)
        and len(table) > 8
        and table[first].is_monotonic_increasing
        and table[first].is_unique
    ):
        falling = [name for name in others if table[name].dtype == float and _falls(table[name].to_numpy())]
        if falling and (len(falling) > 0.6 * len(others) or any(map(_RESIDUAL.search, falling))):
            raise SensiscopeError(
                f"This is a solver's log of residuals by {first}, not a table of runs: it describes a single run. "
                "Collect a row for each run; or, if these are runs, give the header row."
            )


def _falls(values: np.ndarray) -> bool:
    sizes = np.log(values[values > 0])
    if len(sizes) < 0.9 * len(values) or sizes[:3].max() - sizes[-3:].max() < np.log(_FALL):
        return False
    return bool(np.corrcoef(sizes, np.arange(len(sizes)))[0, 1] < -0.7)
