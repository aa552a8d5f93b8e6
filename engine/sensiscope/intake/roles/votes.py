"""Evidence on a column's role, and its sum."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from sensiscope.study import Role

DECISIVE = 100.0
_SIGNS: dict[Role, int] = {"input": 1, "response": -1, "ignored": 0}


class Vote(NamedTuple):
    column: str
    role: Role
    weight: float
    """Roughly the natural logarithm of how many times likelier this makes the role."""
    reason: str
    """A clause about the column, such as “it does not vary”."""
    is_indirect: bool = False
    """It only passes on what is known of other columns, so it makes a poor reason."""


def leaning_vote(column: str, leaning: float, for_input: str, for_response: str) -> Vote:
    if leaning > 0:
        return Vote(column, "input", leaning, for_input)
    return Vote(column, "response", -leaning, for_response)


class Tally:
    def __init__(self) -> None:
        self._votes: dict[str, list[Vote]] = defaultdict(list)
        self._leanings: dict[tuple[str, str], float] = defaultdict(float)

    def add(self, votes: Iterable[Vote], source: str = "") -> None:
        for vote in list(votes):  # a source sees the tally as it was before its own votes
            if vote.weight > 0:
                self._votes[vote.column].append(vote)
                for key in {"", source}:
                    self._leanings[vote.column, key] += vote.weight * _SIGNS[vote.role]

    def weight(self, column: str, role: Role) -> float:
        return sum(vote.weight for vote in self._votes[column] if vote.role == role)

    def leaning(self, column: str, source: str = "") -> float:
        """Above 0 for an input, and below for a response: by all sources, or by one."""
        return self._leanings[column, source]

    def reasons(self, column: str, role: Role) -> list[str]:
        """The weightiest first, without those that hardly count beside it."""
        weights = Counter[str]()
        for vote in (vote for vote in self._votes[column] if vote.role == role):
            weights[vote.reason] += round(1000 * (min(vote.weight, 1) if vote.is_indirect else vote.weight))
        return [reason for reason, weight in weights.most_common() if weight >= max(weights.values()) / 4]
