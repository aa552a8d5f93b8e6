"""Settings that do not fit the table are refused before a study exists."""

from typing import TYPE_CHECKING

from sensiscope.errors import SensiscopeError
from sensiscope.limits import MOST_LEVELS
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.marginals import is_categorical
from sensiscope.study.labels import LONGEST
from sensiscope.study.settings import ROLES
from sensiscope.wording import listed

if TYPE_CHECKING:
    from sensiscope.study.study import Study


def check_roles(study: "Study") -> None:
    for name in study.table.columns:
        role = study.settings.roles.get(name)
        if role not in ROLES:
            raise SensiscopeError(f"{name} needs a role: {listed(ROLES, last='or')}.")
        if role == "response" and study.is_text(name):
            examples = listed((f"“{level[:20]}”" for level in study.levels(name)[:2]), last="or")
            raise SensiscopeError(f"{name} holds text, such as {examples}, and a response must be a number.")
        if role == "input" and study.is_text(name) and study.table[name].nunique() > MOST_LEVELS:
            raise SensiscopeError(
                f"{name} has {study.table[name].nunique():,} different texts, and an input can have at most "
                f"{MOST_LEVELS} levels. Ignore the column, or merge its levels."
            )


def check_inputs(study: "Study") -> None:
    if (name := study.settings.weights) and (name not in study.table or study.is_text(name)):
        raise SensiscopeError(f"{name} cannot weight the runs, since it is not a column of numbers.")
    for name, stated in study.settings.distributions.items():
        if name not in study.table or study.is_text(name) != is_categorical(declared_marginal(name, stated)):
            kind = "a column of text" if is_categorical(declared_marginal(name, stated)) else "a numeric column"
            raise SensiscopeError(f"A distribution is declared for {name}, which is not {kind}.")
    for name, array in study.arrays.items():
        if name not in study.table or study.is_text(name) or len(array.values) != study.runs:
            raise SensiscopeError(f"The values of {name} do not fit the table of runs.")
    labels = study.settings.labels
    for name, label in labels.items():
        if not (isinstance(label, str) and 0 < len(label) <= LONGEST):
            raise SensiscopeError(f"A label has up to {LONGEST} characters. Shorten that of {name}.")
        if other := next((k for k in study.columns if k != name and label in (k, labels.get(k))), None):
            raise SensiscopeError(f"“{label}” already stands for the column {other}. Choose another label.")
    for group, members in study.settings.input_groups.items():
        if unknown := [name for name in members if name not in study.table]:
            raise SensiscopeError(f"The group {group} names {listed(unknown)}, which the table does not have.")
