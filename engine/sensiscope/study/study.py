"""Runs together with their settings: the one thing that every analysis starts from."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sensiscope import expressions
from sensiscope.arrays import Mask, Matrix, Vector, varies
from sensiscope.designs.layout import Blocks, DesignLayout
from sensiscope.designs.plan import RUN_ID, Plan
from sensiscope.designs.recognition import recognise
from sensiscope.errors import SensiscopeError
from sensiscope.limits import MOST_LEVELS
from sensiscope.notes import Note
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.marginals import is_categorical
from sensiscope.sample import Sample
from sensiscope.structure import Geometry
from sensiscope.study import designed, failures
from sensiscope.study.caveats import caveats_of
from sensiscope.study.families import ColumnFamily, families_of, is_one_response
from sensiscope.study.settings import ROLES, Role, Settings
from sensiscope.wording import listed


@dataclass(frozen=True, eq=False)
class Study:
    table: pd.DataFrame
    """Columns of floats or of text, as read; failed runs included."""
    settings: Settings
    reading_notes: tuple[Note, ...] = ()
    _values: dict[str, Vector] = field(default_factory=dict, init=False, repr=False)
    _fingerprints: dict[str, str] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        self._check_roles()
        self._check_inputs()
        _ = self._derived, self._constraints, self._ties

    def changed(self, **settings: Any) -> Self:
        return replace(self, settings=replace(self.settings, **settings))

    def with_roles(self, roles: Mapping[str, Role]) -> Self:
        """Notes on roles that were guessed go, once the user has settled one of those otherwise."""
        overruled = [name for name, role in roles.items() if self.settings.roles.get(name) != role]
        notes = tuple(note for note in self.reading_notes if not (note.kind == "role" and note.is_about(overruled)))
        return replace(
            self, settings=replace(self.settings, roles={**self.settings.roles, **roles}), reading_notes=notes
        )

    def with_results(self, table: pd.DataFrame, roles: Mapping[str, Role]) -> Self:
        """``roles`` are for the new columns. A model's constraints apply as soon as their responses are there."""
        study = replace(self, table=table, settings=replace(self.settings, roles={**roles, **self.settings.roles}))
        for text in self.plan.constraints if self.plan and study.responses and not self.responses else ():
            try:
                study = study.changed(constraints=[*study.settings.constraints, text])
            except SensiscopeError as error:
                lost = Note("lost_constraint", (), f"A constraint was left out: {error}")
                study = replace(study, reading_notes=(*study.reading_notes, lost))
        return study

    @property
    def runs(self) -> int:
        return len(self.table)

    @cached_property
    def inputs(self) -> list[str]:
        return self._with_role("input")

    @cached_property
    def responses(self) -> list[str]:
        return [*self._with_role("response"), *self.settings.derived]

    @cached_property
    def ignored(self) -> list[str]:
        return self._with_role("ignored")

    @cached_property
    def columns(self) -> list[str]:
        return [*self.table.columns, *self.settings.derived]

    @cached_property
    def numeric(self) -> list[str]:
        return [name for name in self.columns if not self.is_text(name)]

    @cached_property
    def families(self) -> dict[str, ColumnFamily]:
        return families_of(self._with_role("response"), self.plan.histories if self.plan else {})

    @cached_property
    def folded(self) -> list[ColumnFamily]:
        """The families that are analysed as one response."""
        shape = self.geometry if self.plan else None
        return [
            family
            for family in self.families.values()
            if is_one_response(family, self.values, family.is_history or bool(shape and shape.places(len(family.at))))
        ]

    @cached_property
    def scalars(self) -> list[str]:
        """The responses that stand by themselves."""
        members = {name for family in self.folded for name in family.columns}
        return [name for name in self.responses if name not in members]

    @cached_property
    def geometry(self) -> Geometry | None:
        """Unless it says otherwise, a family of inputs with one for each cell belongs to the cells in their order."""
        if not (stated := self.settings.geometry or (self.plan and self.plan.geometry)):
            return None
        shape = Geometry(**stated)
        fitting = (family for family in families_of(self.inputs, {}).values() if len(family.at) == shape.cells)
        return replace(shape, members=shape.members or {k: [j] for f in fitting for j, k in enumerate(f.columns)})

    def is_text(self, name: str) -> bool:
        return name in self._texts

    @cached_property
    def _texts(self) -> set[str]:
        return {str(name) for name, kind in self.table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)}

    def levels(self, name: str) -> tuple[str, ...]:
        """The distinct texts of a column, in the order of their codes; none for numbers."""
        return tuple(sorted(self.table[name].dropna().unique())) if self.is_text(name) else ()

    def label(self, name: str) -> str:
        units, family = self.settings.units, self.families.get(name)
        relative = family.columns[0] if family else name.rpartition("_")[0] if self.plan else name
        unit = units.get(name) or (units.get(relative, "") if family or relative in self.families else "")
        return name if not unit or f"[{unit}]" in name or f"({unit})" in name else f"{name} [{unit}]"

    def values(self, name: str) -> Vector:
        """A float per run: the code of a level, or NaN where the value is missing or the run failed."""
        if name not in self._values:
            self._values[name] = self._usable_values(name)
        return self._values[name]

    def fingerprint(self, name: str) -> str:
        """A hash of a column's name and usable values."""
        if name not in self._fingerprints:
            values = self.values(name)
            digest = hashlib.sha256(repr((name, self.levels(name))).encode())
            digest.update(np.where(np.isnan(values), np.nan, values).data)
            self._fingerprints[name] = digest.hexdigest()
        return self._fingerprints[name]

    def frame(self, rows: Vector) -> pd.DataFrame:
        """These runs as they were read, with the derived responses."""
        derived = pd.DataFrame({name: self.values(name)[rows] for name in self.settings.derived}, index=rows)
        return pd.concat([self.table.iloc[rows], derived], axis="columns")

    @cached_property
    def constraint_values(self) -> dict[str, Vector]:
        """1 where a run meets the constraint, 0 where it does not, and NaN where a failure leaves that open."""
        return {text: test.evaluate(self.values, self.runs) for text, test in self._constraints.items()}

    @cached_property
    def feasibility(self) -> Vector | None:
        """1, 0 or NaN per run, over all constraints; None if there are none."""
        return _all_met(list(self.constraint_values.values()))

    def feasibility_of(self, name: str) -> Vector | None:
        """The same, over the constraints that use this column."""
        return _all_met([self.constraint_values[text] for text in self.constraints_on(name)])

    def constraints_on(self, name: str) -> list[str]:
        return [text for text, test in self._constraints.items() if name in test.columns]

    @property
    def constrained_columns(self) -> list[str]:
        return list(dict.fromkeys(name for test in self._constraints.values() for name in test.columns))

    def feasibility_at(self, columns: Mapping[str, Vector]) -> Vector | None:
        """For points that were not run, under the constraints that need no other columns than these."""
        count = len(next(iter(columns.values())))
        tests = [test for test in self._constraints.values() if set(test.columns) <= set(columns)]
        return _all_met([test.evaluate(columns.__getitem__, count) for test in tests])

    @cached_property
    def failure_signs(self) -> list[failures.FailureSign]:
        """All that were found, overruled or not."""
        responses = {name: self.table[name].to_numpy(float) for name in self._with_role("response")}
        signs = list(failures.value_signs(responses, self.settings.failure_values))
        for name in self.ignored:
            if failures.is_status(name, self.table[name]):
                signs += failures.status_signs(name, self.table[name])
        return signs

    @cached_property
    def complete(self) -> Mask:
        """The runs in which every input has a value."""
        found = np.ones(self.runs, dtype=bool)
        for name in self.inputs:
            found &= np.isfinite(self.values(name))
        return found

    @cached_property
    def plan(self) -> Plan | None:
        return Plan(**self.settings.plan) if self.settings.plan else None

    @cached_property
    def layout(self) -> DesignLayout | None:
        """Of the design that the runs form, if any."""
        if self.plan:
            return designed.planned_layout(self.plan, self.values(RUN_ID))
        ids = [self.values(name) for name in self.ignored[:4] if not self.is_text(name)]
        return recognise({name: self.values(name) for name in self.inputs if varies(self.values(name))}, ids)

    def blocks(self, response: str) -> Blocks | None:
        if not self.layout:
            return None
        return Blocks(self.layout, {name: self.values(name) for name in self.layout.names}, self.values(response))

    def drawn(self, name: str) -> Vector:
        """The values, but NaN in the steps."""
        return np.where(self.steps, np.nan, self.values(name)) if self.steps.any() else self.values(name)

    @cached_property
    def steps(self) -> Mask:
        """The runs of a gradient design that only step away from another."""
        if not (self.layout and self.layout.has_steps):
            return np.zeros(self.runs, dtype=bool)
        return np.isin(np.arange(self.runs), np.concatenate([self.layout.lead, self.layout.rows[:, 1:].ravel()]))

    def sample(self, response: str, values: Vector | None = None) -> Sample:
        """``values`` stand in for the response's own, for something that is computed from it."""
        values = self.drawn(response) if values is None else values
        rows = np.flatnonzero(self.complete & np.isfinite(values))
        names = tuple(name for name in self.inputs if varies(self.values(name)[rows]))
        stated = self.settings.distributions
        return Sample(
            response,
            names,
            self._matrix(names, rows),
            values[rows],
            rows,
            levels={name: self.levels(name) for name in names if self.is_text(name)},
            declared={name: declared_marginal(name, stated[name]) for name in names if name in stated},
            groups={
                group: members
                for group, wanted in self.settings.input_groups.items()
                if (members := tuple(name for name in wanted if name in names))
            },
            noisy=response in self.settings.noisy,
            ties={pair: correlation for pair, correlation in self._ties.items() if set(pair) <= set(names)},
            as_planned=bool(
                self.plan
                and set(names) <= set(self.plan.inputs)
                and np.isfinite(self.values(response)).all()
                and designed.done_runs(self.table, self.plan) == self.runs
            ),
            blocks=self.blocks(response),
        )

    @cached_property
    def caveats(self) -> list[Note]:
        return caveats_of(self)

    @property
    def notes(self) -> list[Note]:
        """How the runs were read, and what design they form."""
        read = (note for note in self.reading_notes if note.kind != "lost_constraint")
        return [*read, *designed.notes(self.layout)]

    @property
    def lost_constraints(self) -> list[Note]:
        """Notes on those of the model that could not be applied."""
        return [note for note in self.reading_notes if note.kind == "lost_constraint"]

    @property
    def accepted_signs(self) -> list[failures.FailureSign]:
        return [sign for sign in self.failure_signs if sign.key not in self.settings.overruled_failures]

    def _matrix(self, names: tuple[str, ...], rows: Vector) -> Matrix:
        if len(rows) == self.runs and self._texts.isdisjoint(names):
            return np.asfortranarray(self.table[list(names)].to_numpy(float))  # a view, where pandas can give one
        x = np.empty((len(rows), len(names)), order="F")
        for position, name in enumerate(names):
            x[:, position] = self.values(name)[rows]
        return x

    def _usable_values(self, name: str) -> Vector:
        if name in self._derived:
            return self._derived[name].evaluate(self.values, self.runs)
        if self.is_text(name):
            codes = pd.Index(self.levels(name)).get_indexer(self.table[name])
            return np.where(codes < 0, np.nan, codes)
        values = self.table[name].to_numpy(float)
        unusable = np.isinf(values)
        if self.settings.roles[name] == "response":
            for sign in self.accepted_signs:
                if sign.response in (None, name):
                    unusable |= sign.runs
        return np.where(unusable, np.nan, values) if unusable.any() else values

    def _with_role(self, role: Role) -> list[str]:
        return [name for name in self.table.columns if self.settings.roles[name] == role]

    @cached_property
    def _derived(self) -> dict[str, expressions.Expression]:
        known = [name for name in self.table.columns if not self.is_text(name)]
        parsed = {}
        for name, text in self.settings.derived.items():
            if name in self.table or not name.strip():
                raise SensiscopeError(f"A derived response needs a name of its own, and “{name}” is taken or empty.")
            parsed[name] = expressions.explained(text, known)
            known.append(name)
        return parsed

    @cached_property
    def _constraints(self) -> dict[str, expressions.Expression]:
        parsed = {text: expressions.explained(text, self.numeric) for text in self.settings.constraints}
        for text, test in parsed.items():
            if not (test.is_condition and test.columns):
                raise SensiscopeError(f"“{text}” is not a condition on a column. Write it like “stress <= 250”.")
        return parsed

    @cached_property
    def _ties(self) -> dict[tuple[str, str], float | None]:
        return designed.ties(self.settings, self.plan)

    def _check_roles(self) -> None:
        for name in self.table.columns:
            role = self.settings.roles.get(name)
            if role not in ROLES:
                raise SensiscopeError(f"{name} needs a role: {listed(ROLES, last='or')}.")
            if role == "response" and self.is_text(name):
                examples = listed((f"“{level[:20]}”" for level in self.levels(name)[:2]), last="or")
                raise SensiscopeError(f"{name} holds text, such as {examples}, and a response must be a number.")
            if role == "input" and self.is_text(name) and self.table[name].nunique() > MOST_LEVELS:
                raise SensiscopeError(
                    f"{name} has {self.table[name].nunique():,} different texts, and an input can have at most "
                    f"{MOST_LEVELS} levels. Ignore the column, or merge its levels."
                )

    def _check_inputs(self) -> None:
        for name, stated in self.settings.distributions.items():
            if name not in self.table or self.is_text(name) != is_categorical(declared_marginal(name, stated)):
                kind = "a column of text" if is_categorical(declared_marginal(name, stated)) else "a numeric column"
                raise SensiscopeError(f"A distribution is declared for {name}, which is not {kind}.")
        for group, members in self.settings.input_groups.items():
            if unknown := [name for name in members if name not in self.table]:
                raise SensiscopeError(f"The group {group} names {listed(unknown)}, which the table does not have.")


def _all_met(met: list[Vector]) -> Vector | None:
    return np.where((np.array(met) == 0).any(axis=0), 0, np.min(met, axis=0)) if met else None
