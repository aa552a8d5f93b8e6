"""Repairs that only the typed table shows a need for."""

import numpy as np
import pandas as pd

from sensiscope.intake.reading import Reading
from sensiscope.intake.spelling import unit_in_name
from sensiscope.notes import Note
from sensiscope.wording import counted, listed

_TELLING = ("sum", "std")
"""A run at the centre or a corner of a design can equal the mean or an extreme of the others, but not these."""
_STATISTICS = (*_TELLING, "mean", "median", "min", "max", "var")
_MOST_TYPED_BY_HAND = 50_000


def drop_rows_of_statistics(reading: Reading) -> None:
    """Known by their values, whatever they are labelled."""
    numbers = reading.table.select_dtypes(float)
    if len(numbers) > _MOST_TYPED_BY_HAND:
        return
    numbers = numbers.loc[:, numbers.tail(1).notna().all()].iloc[:, -8:]
    for count in range(min(len(_STATISTICS), len(numbers) - 5) if numbers.shape[1] > 1 else 0, 0, -1):
        with np.errstate(all="ignore"):
            above = np.array([getattr(numbers.iloc[:-count], name)() for name in _STATISTICS])
            rows = numbers.to_numpy()[-count:, None]
            fits = np.isclose(rows, above, rtol=2e-3, atol=0).all(axis=2) & rows.all(axis=2)
        if fits.any(axis=1).all() and fits[:, : len(_TELLING)].any():
            reading.table = reading.table.iloc[:-count]
            text = f"Skipped the last {counted(count, 'row')}: sums or statistics of the runs above."
            reading.notes.append(Note("reading", (), text))
            return


def turn_if_runs_are_columns(reading: Reading) -> None:
    table = reading.table
    labels, values = table.iloc[:, 0], table.iloc[:, 1:]
    numbered = table.columns[1:].str.replace(r"\d+", "", regex=True).nunique() == 1
    if (
        numbered
        and len(values.columns) >= max(8, 2 * len(table))
        and len(table) > 1
        and not pd.api.types.is_numeric_dtype(labels)
        and labels.nunique() == len(table)
        and labels.str.replace(r"\d+", "", regex=True).nunique() > 1
        and all(map(pd.api.types.is_numeric_dtype, values.dtypes))
    ):
        reading.table = pd.DataFrame(values.to_numpy().T, columns=list(labels))
        reading.units = {name: unit for name in labels if (unit := unit_in_name(name))}
        reading.has_header = True
        text = f"The names ({listed(labels, 4)}) run down the first column, so each further column was read as a run."
        reading.notes = [Note("reading", tuple(labels), text)]
