"""A row for each run and variable, widened to a column for each variable."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from sensiscope import limits
from sensiscope.glossary import in_english
from sensiscope.intake.names import is_id_name, role_of_type
from sensiscope.intake.spelling import bare_unit, is_number, reads_as_unit
from sensiscope.intake.table.body import Body
from sensiscope.intake.table.columns import slips_in
from sensiscope.notes import Note
from sensiscope.wording import listed

_VARIABLE = re.compile(
    r"((var(iable)?|param(eter)?|metric|quantity|output|response|outcome|measure(ment)?|indicator|attribute|result|kpi)"
    r"[ _.]?(name)?|name|key)",
    re.IGNORECASE,
)
_VALUE = re.compile(r"((param(eter)?|metric|output|result)[ _.]?)?val(ue)?s?", re.IGNORECASE)
_LOOKED_AT, _WIDEST, _FEWEST_RUNS = 5_000, 30, 12


def widened(body: Body) -> Body:
    """The names tell; or else the values do."""
    variables = [k for k, name in enumerate(body.names) if _VARIABLE.fullmatch(in_english(name))]
    values = [k for k, name in enumerate(body.names) if _VALUE.fullmatch(in_english(name))]
    if len(body.names) == 3 and is_id_name(body.names[0]):
        variables, values = [1], [2]
    elif not (variables and values):
        variables, values = _by_values(body)
    variables = [k for k in variables if body.columns[k].type == pa.string() and k not in body.marks]
    if len(values) != 1 or not variables:
        return body
    return next(filter(None, (_widened(body, variable, values[0]) for variable in variables)), body)


def _by_values(body: Body) -> tuple[list[int], list[int]]:
    """One column of numbers holds quantities of several units; or, beside nothing but ids, of unlike sizes."""
    if len(body.names) > _WIDEST or all(cells.type != pa.string() for cells in body.columns):
        return [], []
    heads = [pd.Series(cells[:_LOOKED_AT].to_pylist()) for cells in body.columns]
    words = [k for k, head in enumerate(heads) if head.dtype != float and head[:20].map(is_number).mean() < 0.5]
    numbers = [k for k in range(len(heads)) if k not in words]
    if not (words and numbers):
        return [], []
    if units := [k for k in words if heads[k].nunique() > 1 and _are_units(heads[k].unique())]:
        return [k for k in words if k not in units], numbers[-1:]
    if len(body.names) != 3 or 1 not in words or 2 not in numbers:
        return [], []
    ids = pd.to_numeric(heads[0].astype(str).str.extract(r"^\D*(\d+)(?:\.0)?$")[0])
    values = pd.to_numeric(heads[2].astype(str).str.replace(",", "."), errors="coerce")
    sizes = values.abs().groupby(heads[1]).median()
    if not (len(sizes) > 2 and sizes.max() > 10 * sizes.min() and _FEWEST_RUNS <= ids.nunique() > 0.9 * np.ptp(ids)):
        return [], []
    ranks = pd.DataFrame({"id": ids, "value": values}).groupby(heads[1]).rank(pct=True)
    is_swept = (ranks.id - 0.5).mul(ranks.value - 0.5).groupby(heads[1]).mean().abs().mean() > 0.5 / 12
    return ([], []) if is_swept else ([1], [2])


def _are_units(cells: Collection[str]) -> bool:
    """Single letters are more often the names of levels."""
    known = [cell for cell in cells if reads_as_unit(cell)]
    return len(known) > 0.7 * len(cells) and any(len(cell) > 1 for cell in known)


def _widened(body: Body, variable: int, value: int) -> Body | None:
    cells = pd.DataFrame({k: column.to_pandas() for k, column in enumerate(body.columns) if k != value})
    kinds, names = pd.factorize(cells[variable].replace(slips_in(cells[variable])))
    if not 1 < len(names) <= len(cells) / 2 or any(map(is_number, names)):
        return None
    others = [k for k in cells if k != variable]
    describing = [k for k in others if cells[k].groupby(kinds).nunique(dropna=False).max() == 1 < cells[k].nunique()]
    keys = [k for k in others if k not in describing]
    if not keys:
        return None
    runs = cells.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    places = runs * len(names) + kinds
    if len(np.unique(places)) < len(places) or len(places) < 0.6 * (runs.max() + 1) * len(names):
        return None
    limits.check_table(runs.max() + 1, len(keys) + len(names))
    rows = np.full((runs.max() + 1, len(names)), -1)
    rows[runs, kinds] = np.arange(len(cells))
    wide, blank = (
        body.take(np.unique(runs, return_index=True)[1], keys),
        "" if body.columns[value].type == pa.string() else np.nan,
    )
    columns = [body.columns[value].take(pa.array(own, mask=own < 0)).fill_null(blank) for own in rows.T]
    for k in describing:
        texts = dict(enumerate(map(str, cells[k].to_numpy()[rows.max(axis=0)]), len(keys)))
        if in_english(body.names[k]) in ("unit", "units") or _are_units(texts.values()):
            wide.units.update({place: unit for place, text in texts.items() if (unit := bare_unit(text))})
        wide.marks.update(
            {
                place: role
                for place, text in texts.items()
                if all(map(role_of_type, texts.values())) and (role := role_of_type(text))
            }
        )
    text = f"Each run has a row for each {body.names[variable]} ({listed(names, 4)}), and these became columns."
    return replace(
        wide,
        columns=[*wide.columns, *columns],
        names=[*wide.names, *names],
        notes=[*body.notes, Note("reading", tuple(names), text)],
    )
