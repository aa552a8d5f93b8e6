"""A row for each run and variable, widened to a column for each variable."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from sensiscope import limits
from sensiscope.intake.names import is_id_name, role_of_type
from sensiscope.intake.spelling import bare_unit, is_number
from sensiscope.intake.table.body import Body
from sensiscope.intake.table.columns import slips_in
from sensiscope.notes import Note
from sensiscope.wording import listed

_VARIABLE = re.compile(
    r"((var(iable)?|param(eter)?|metric|quantity|output|response|outcome|measure(ment)?|indicator|attribute|result|kpi)"
    r"[ _.]?(name)?|name|key)",
    re.IGNORECASE,
)
_VALUE = re.compile(r"((param(eter)?|metric|output|result)[ _.]?)?val(ue)?s?|wert", re.IGNORECASE)


def widened(body: Body) -> Body:
    """The names tell; or else there is nothing but an id, a column of words and one of numbers."""
    variables = [k for k, name in enumerate(body.names) if _VARIABLE.fullmatch(name)]
    values = [k for k, name in enumerate(body.names) if _VALUE.fullmatch(name)]
    if len(body.names) == 3 and is_id_name(body.names[0]):
        variables, values = [1], [2]
    variables = [k for k in variables if body.columns[k].type == pa.string() and k not in body.marks]
    if len(values) != 1 or not variables:
        return body
    return next(filter(None, (_widened(body, variable, values[0]) for variable in variables)), body)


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
        if body.names[k].lower() in ("unit", "units"):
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
