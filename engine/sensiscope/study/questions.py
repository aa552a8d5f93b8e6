"""What stayed in doubt when the runs were read, and the answers on offer."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from sensiscope.study.settings import Role, Settings, Use, role_of
from sensiscope.system import for_shell
from sensiscope.wording import listed

USES: dict[Use, tuple[str, str, str]] = {
    "response": ("--response", "a response", "responses"),
    "input": ("--input", "an input", "inputs"),
    "ignored": ("--ignore", "to be ignored", "to be ignored"),
    "weights": ("--weights", "the weight of each run", "the weights of the runs"),
    "steps": ("--steps", "the time within each run", "the times within each run"),
}
"""The option that states each, and how it reads for one column and for several."""


@dataclass(frozen=True)
class ReadingQuestion:
    columns: tuple[str, ...]
    answers: tuple[Use, ...]
    """The first is assumed."""
    why: str

    @property
    def assumed(self) -> Use:
        return self.answers[0]

    @property
    def wording(self) -> str:
        choices = listed(map(self.words_for, self.answers), last="or")
        return f"{'Are' if self.columns[1:] else 'Is'} {listed(self.columns)} {choices}?"

    def words_for(self, use: Use) -> str:
        return USES[use][2 if self.columns[1:] else 1]

    def option(self, use: Use, roles: Mapping[str, Role]) -> str:
        """Quoted for a POSIX shell. Naming an input or a response would otherwise drop the others of that role."""
        named = " ".join(f"{USES[use][0]} {for_shell(name)}" for name in self.columns)
        has_others = use != "ignored" and any(role == use and k not in self.columns for k, role in roles.items())
        return named + " --guess-rest" * has_others

    def to_dict(self, roles: Mapping[str, Role]) -> dict[str, Any]:
        return {
            "columns": list(self.columns),
            "text": f"{self.wording} {self.why}",
            "assumed": self.assumed,
            "options": [self.option(use, roles) for use in self.answers],
        }

    def without(self, settled: Collection[str]) -> Self | None:
        left = tuple(name for name in self.columns if name not in settled)
        return replace(self, columns=left) if left else None

    def to_stored(self) -> dict[str, Any]:
        return {"columns": list(self.columns), "answers": list(self.answers), "why": self.why}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """It may come from someone else's bundle."""
        found = cls(tuple(map(str, stored["columns"])), tuple(stored["answers"]), str(stored["why"]))
        if not (found.columns and found.answers and {*found.answers} <= {*USES}):
            raise TypeError("a question needs columns and known answers")
        return found


def answered(before: Settings, uses: Mapping[str, Use]) -> Settings:
    roles = before.roles | {name: role_of(use) for name, use in uses.items()}
    kept_weights = "" if before.weights in uses else before.weights
    left = (ReadingQuestion.from_stored(stored).without(uses) for stored in before.questions)
    return replace(
        before,
        roles=roles,
        weights=next((name for name, use in uses.items() if use == "weights"), kept_weights),
        questions=[question.to_stored() for question in left if question],
        answers={**before.answers, **uses},
        reasons={name: reason for name, reason in before.reasons.items() if name not in uses},
    )
