"""Evidence from position. Tools write the inputs together and the responses together, and most put the inputs first.

The roles along the header are a Markov chain, and a column's vote is what all the others' evidence implies for it.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.intake.roles.variables import Variables
from sensiscope.intake.roles.votes import Tally, Vote, leaning_vote

_RESPONSES_FIRST, _ANOTHER_CHANGE, _IF_ALPHABETICAL = -1.8, -3.5, -0.5
_NO_RESPONSE, _NO_INPUT, _ONE_INPUT, _IN_A_FAMILY = -3.5, -7.0, -0.6, -3.0
"""Logarithms of how much rarer each is than inputs followed by responses."""
_MORE_INPUTS = 0.4
"""For each column, where nothing else tells: a study more often has many inputs than many responses."""
_NEVER = -1e9


def of_neighbours(found: Variables, tally: Tally) -> Iterator[Vote]:
    leanings = from_neighbours(found, np.array([tally.leaning(name) for name in found.names]))
    for name, leaning in zip(found.names, leanings, strict=True):
        yield leaning_vote(name, leaning, "it stands with the inputs", "it stands where responses do")._replace(
            is_indirect=True
        )


def from_neighbours(found: Variables, leanings: Vector) -> Vector:
    """The states are input and response before the first change of role, and the same two after it."""
    names, without = found.names, 0.0 if found.awaits_results else _NO_RESPONSE
    again, reverse = (_IF_ALPHABETICAL, 0.0) if found.is_alphabetical else (_ANOTHER_CHANGE, _RESPONSES_FIRST)
    stems = [re.sub(r"\d+", "0", re.sub(r"(?<=\w\w[./:])[A-Za-z].*", "", name)) for name in names]
    # Few studies have one input, and the columns of a numbered or nested family share their role.
    costs = [_IN_A_FAMILY * (a == b and not a.startswith("column_")) for a, b in pairwise(stems)]
    moves = [
        np.array(
            [
                [0, _NEVER, _NEVER, cost + _ONE_INPUT * (not step)],
                [_NEVER, 0, cost, _NEVER],
                [_NEVER, _NEVER, 0, again + cost],
                [_NEVER, _NEVER, again + cost, 0],
            ]
        )
        for step, cost in enumerate(costs)
    ]
    bias = min(_MORE_INPUTS, 3 / len(names))
    own = np.outer(leanings + bias, [0.5, -0.5, 0.5, -0.5])
    before, after = np.empty(own.shape), np.empty(own.shape)
    before[:1], after[-1:] = [0, reverse, _NEVER, _NEVER], [without, _NO_INPUT, 0, 0]
    for step in range(1, len(own)):
        before[step] = np.logaddexp.reduce((before[step - 1] + own[step - 1])[:, None] + moves[step - 1], axis=0)
        after[-step - 1] = np.logaddexp.reduce(moves[-step] + after[-step] + own[-step], axis=1)
    both = before + after
    return np.asarray(bias + np.logaddexp(both[:, 0], both[:, 2]) - np.logaddexp(both[:, 1], both[:, 3]))
