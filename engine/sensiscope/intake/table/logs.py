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
    counter = next((name for name in table.columns[:3] if _ITERATION.fullmatch(name) and table[name].is_unique), None)
    if counter and len(table) > 8 and table[counter].is_monotonic_increasing:
        others = table.drop(columns=counter)
        falling = [k for k, own in others.select_dtypes(float).items() if _falls(own.to_numpy(), k)]
        if falling and (len(falling) > 0.6 * len(others.columns) or any(map(_RESIDUAL.search, falling))):
            raise SensiscopeError(
                f"This is a solver's log of residuals by {counter}, not a table of runs: it describes a single run. "
                "Collect a row for each run; or, if these are runs, give the header row."
            )


def _falls(values: np.ndarray, name: str) -> bool:
    """Some solvers print the decimal logarithms of their residuals."""
    are_logarithms = _RESIDUAL.search(name) and (values[-3:] < 0).all()
    sizes = values[np.isfinite(values)] if are_logarithms else np.log10(values[values > 0])
    if len(sizes) < 0.9 * len(values) or sizes[:3].max() - sizes[-3:].max() < np.log10(_FALL):
        return False
    return bool(np.corrcoef(sizes, np.arange(len(sizes)))[0, 1] < -0.7)
