"""Tables of one file that refer to each other by ids, as those of a database do, made ready to be joined."""

import re

import pandas as pd

from sensiscope.intake.names import is_id_name
from sensiscope.intake.reading import Reading


def follow(first: Reading, second: Reading) -> None:
    for parent, child in ((first, second), (second, first)):
        if key := _foreign_key(parent, child):
            child.rename({name: f"{child.name} {name}" for name in child.table if name.lower() == "id"})
            parent.rename({name: key for name in parent.table if name.lower() == "id"})
        for name in (name for name in parent.table if is_id_name(name) and name in child.table):
            if _refers_to(child.table[name], parent.table[name]):
                _align(parent, child, name)
                return


def _foreign_key(parent: Reading, child: Reading) -> str | None:
    """``design_id`` stands for the ``id`` of the table ``designs``."""
    own = next((name for name in parent.table if name.lower() == "id"), None)
    keys = [name for name in child.table if re.fullmatch(r"(?i).+[ _]?id", name) and name not in parent.table]
    fitting = [name for name in keys if own and _refers_to(child.table[name], parent.table[own])]
    return next((name for name in fitting if name[:3].lower() in parent.name.lower() or not fitting[1:]), None)


def _refers_to(keys: pd.Series, ids: pd.Series) -> bool:
    return ids.is_unique and not ids.hasnans and keys.isin(ids).all() and keys.nunique() > max(len(ids) / 2, 2)


def _align(parent: Reading, child: Reading, key: str) -> None:
    """A run without a row of results has failed, and one with several was repeated."""
    if {*child.table.select_dtypes(float)} <= {key}:
        return
    child.table = parent.table[[key]].merge(child.table, "left", key)
    parent.table = child.table[[key]].merge(parent.table, "left", key)[parent.table.columns]
