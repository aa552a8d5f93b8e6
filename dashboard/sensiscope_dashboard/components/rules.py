"""Rules that describe some runs: which runs, what was found, and the ways to see it."""

from functools import cached_property
from typing import Any

import numpy as np

from sensiscope.arrays import Vector, varies
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.rules import Held, Rules
from sensiscope.findings import share_text
from sensiscope.review.explanation import TAIL, in_tail, rules_for
from sensiscope.study.selection import STATES, states
from sensiscope.wording import percent
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison
from sensiscope_dashboard.view import NO_SELECTION, View

_VERBS = {"infeasible": "are infeasible", "breaks": "break it", "failed": "failed", "selected": "are selected"}


class Explained:
    def __init__(self, view: View, response: str | None = None) -> None:
        """Given a ``response``, it is of that one's tails."""
        self.view, self.response = view, response or view.response
        tails = {
            side: f"{word} {TAIL:.0%} of {self.response}" for side, word in (("upper", "highest"), ("lower", "lowest"))
        }
        self.options = tails | self._groups() if response else self._wrong() | tails | self._groups()
        self.kind = view.choice("describe", self.options)
        self.noun, self.reason = self.options[self.kind], ""
        self.verb = _VERBS.get(self.kind.rstrip("0123456789"), "are among them")
        if self.kind == "infeasible" or self.kind.startswith("breaks"):
            self.response = self._limited()
        try:
            self.rules = rules_for(view.study, self.cases, view.seed)
        except NotApplicableError as error:
            self.rules, self.reason = Rules([], None), str(error)

    def _wrong(self) -> dict[str, str]:
        study = self.view.study
        broken = {
            f"breaks{k}": text for k, (text, met) in enumerate(study.constraint_values.items()) if (met == 0).any()
        }
        return {
            **({"selected": "selected runs"} if self.view.selection is not None and not self.view.filters else {}),
            **({"infeasible": "infeasible runs"} if broken else {}),
            **{key: f"runs that break {text}" for key, text in broken.items() if len(broken) > 1},
            **({"failed": "failed runs"} if (self._failed & study.complete).any() else {}),
            **({"selected": "selected runs"} if self.view.selection is not None else {}),
        }

    def _limited(self) -> str:
        """The response on screen if it is one that these runs break a limit on, or else such a one."""
        study = self.view.study
        broken = sorted(study.constraint_values, key=lambda text: -np.sum(study.constraint_values[text] == 0))
        texts = [study.settings.constraints[int(self.kind[6:])]] if self.kind.startswith("breaks") else broken
        names = [k for text in texts for k in study.condition(text).columns if k not in study.inputs]
        return self.response if self.response in names or not names else names[0]

    def _groups(self) -> dict[str, str]:
        return {f"group {name}": f"runs of “{name}”" for name in self.view.stored.run_groups}

    @property
    def _failed(self) -> Vector:
        return np.asarray(states(self.view.study) == STATES.index("failed"))

    @cached_property
    def cases(self) -> Vector:
        """1 for the runs to describe, 0 for the others, and NaN for those that are neither."""
        view, study, kind = self.view, self.view.study, self.kind
        if kind in ("upper", "lower"):
            return in_tail(study, self.response, upper=kind == "upper")
        if kind.startswith("breaks"):
            return 1 - list(study.constraint_values.values())[int(kind.removeprefix("breaks"))]
        if kind == "infeasible" and study.feasibility is not None:
            return 1 - study.feasibility
        rows = view.stored.run_groups.get(kind.removeprefix("group "), [])
        found = {"failed": self._failed, "selected": view.selection}.get(kind, np.isin(np.arange(study.runs), rows))
        return study.if_analysed(np.asarray(found, dtype=float))

    @property
    def finding(self) -> str:
        if not self.rules.rules:
            return f"No short rule tells the {self.noun} from the others{' better than chance' * (not self.reason)}."
        rule = self.rules.rules[0]
        return (
            f"{rule.text} holds {share_text(rule.held.coverage)} of the {self.noun}, and "
            f"{share_text(rule.held.density)} of its runs {self.verb}."
        )

    @property
    def together(self) -> str:
        if self.reason:
            return self.reason
        overall = (
            f"Of all runs, {percent(float(np.nanmean(self.cases)))} {self.verb}."
            if self.view.study.weights is None
            else ""
        )
        if not (held := self.rules.together):
            return overall if self.rules.rules else ""
        return f"{overall} The {len(self.rules.rules)} rules together hold {share_text(held.coverage)}.".strip()

    @property
    def picker(self) -> Any:
        return controls.bar(controls.select(self.view, "describe", "Describe the", self.options, 400))

    @property
    def histogram(self) -> Any:
        """A run that several rules hold counts for the first."""
        study = self.view.study
        values = study.drawn(self.response)
        if not varies(values):
            return None
        left, parts = np.isfinite(values), {}
        for place, rule in enumerate(self.rules.rules, 1):
            inside = study.meets(rule.text) == 1
            parts[f"Rule {place}"], left = values[left & inside], left & ~inside
        drawn = comparison.split(self.view.look, self.response, parts, values[left])
        return graph(self.view, drawn, "Histogram by rule")

    @property
    def table(self) -> Any:
        def row(title: str, words: str, held: Held) -> list[Cell]:
            return [title, words, *((share_text(own), own) for own in (held.coverage, held.density))]

        rows = [row(str(place), rule.text, rule.held) for place, rule in enumerate(self.rules.rules, 1)]
        rows += [row("Any", "One of the above", self.rules.together)] if self.rules.together else []
        return table("Rules", ["Rule", "Runs with", "Coverage", "Density"], rows) if rows else None

    @property
    def links(self) -> Any:
        def selecting(text: str) -> str:
            return self.view.link("anthill", **NO_SELECTION | {"filter": text})

        numbered = enumerate(self.rules.rules, 1)
        return controls.row(
            *(controls.link(f"Select the runs of rule {k}", selecting(own.text), "button") for k, own in numbered)
        )


def tail_card(view: View, response: str) -> Any:
    if not (view.study.inputs and varies(view.study.drawn(response))):
        return None
    found = Explained(view, response)
    content = (found.histogram, found.table, found.links) if found.rules.rules else ()
    about = f"{found.finding} {found.reason}".strip()
    return blocks.card("Which combinations make the tail", found.picker, *content, about=about)
