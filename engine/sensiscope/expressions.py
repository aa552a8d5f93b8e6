"""Arithmetic on columns, such as ``abs(Intru1 - Intru2)`` or ``HIC <= 250``.

The text is parsed here and never reaches Python's compiler. It is not Python's grammar either: ``^`` is a
power, and a name may hold dots and spaces, or anything at all between backticks.
"""

import difflib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sensiscope import limits
from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.wording import counted, listed

Operation = Callable[..., Any]


def _logical(test: Operation) -> Operation:
    """1 or 0, and undefined where an operand is: a failed run must not pass a test."""
    return lambda *operands: np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, test(*operands))


_COMPARISON, _UNARY = 4, 7
_BINARY: dict[str, tuple[int, Operation]] = {
    "or": (1, _logical(np.logical_or)),
    "and": (2, _logical(np.logical_and)),
    "<": (_COMPARISON, _logical(np.less)),
    "<=": (_COMPARISON, _logical(np.less_equal)),
    ">": (_COMPARISON, _logical(np.greater)),
    ">=": (_COMPARISON, _logical(np.greater_equal)),
    "==": (_COMPARISON, _logical(np.equal)),
    "!=": (_COMPARISON, _logical(np.not_equal)),
    "+": (5, np.add),
    "-": (5, np.subtract),
    "*": (6, np.multiply),
    "/": (6, np.divide),
    "^": (8, np.power),
}
_PREFIX: dict[str, tuple[int, Operation]] = {
    "not": (3, _logical(np.logical_not)),
    "-": (_UNARY, np.negative),
    "+": (_UNARY, np.positive),
}
_TESTS = {test: sign for sign, (rank, test) in (*_BINARY.items(), *_PREFIX.items()) if rank <= _COMPARISON}
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "−": "-", "×": "*", "=": "==", "&": "and", "|": "or"}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OF_ONE = "abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh sign floor ceil"
FUNCTIONS: dict[str, tuple[int | None, Operation]] = {
    **{name: (1, getattr(np, name)) for name in _OF_ONE.split()},
    "ln": (1, np.log),
    "atan2": (2, np.arctan2),
    "hypot": (2, np.hypot),
    "min": (None, lambda *values: reduce(np.minimum, values)),
    "max": (None, lambda *values: reduce(np.maximum, values)),
    "where": (3, lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no))),
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|`(?P<quoted>[^`]+)`|(?P<word>[^\W\d]\w*)|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>=≤≥−×&|])"
)
_BARE_NAME = re.compile(r"[^\W\d][\w.: ]*(?:\[[^\[\]]*\])?")


class ExpressionError(SensiscopeError):
    def __init__(self, problem: str, position: int) -> None:
        super().__init__(f"At character {position + 1}: {problem}")
        self.position = position


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Apply(NamedTuple):
    operation: Operation
    operands: int


@dataclass(frozen=True)
class Expression:
    steps: tuple[float | str | _Apply, ...]
    """In postfix order, so that a long sum needs no recursion."""

    @property
    def is_condition(self) -> bool:
        return isinstance(last := self.steps[-1], _Apply) and last.operation in _TESTS

    def split(self) -> tuple[str, list["Expression"]]:
        """The last operator of a condition, and its operands."""
        *steps, last = self.steps
        assert isinstance(last, _Apply)
        starts: list[int] = []
        for position, step in enumerate(steps):
            if isinstance(step, _Apply):
                del starts[len(starts) - step.operands + 1 :]
            else:
                starts.append(position)
        return _TESTS[last.operation], [Expression(tuple(steps[a:b])) for a, b in pairwise([*starts, len(steps)])]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def evaluate(self, column: Callable[[str], Vector], runs: int) -> Vector:
        """A value per run; NaN where it is undefined."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Apply):
                    stack[-step.operands :] = [step.operation(*stack[-step.operands :])]
                else:
                    stack.append(column(step) if isinstance(step, str) else np.float64(step))
        return np.broadcast_to(np.where(np.isfinite(stack[0]), stack[0], np.nan), runs).astype(float)


def parse(text: str, columns: Collection[str]) -> Expression:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise SensiscopeError(
            f"The expression is over the limit of {limits.EXPRESSION_LENGTH:,} characters. "
            "Split it into derived responses."
        )
    return _Parser(list(_tokens(text, columns)), columns).parse()


def explained(text: str, columns: Collection[str]) -> Expression:
    """As ``parse``, with the text in the error's message."""
    try:
        return parse(text, columns)
    except ExpressionError as error:
        raise SensiscopeError(f"“{text}” cannot be read. {error}") from error


def names_in(text: str) -> list[str]:
    """Those that would have to be columns."""
    tokens = pairwise(_tokens(text[: limits.EXPRESSION_LENGTH], ()))
    return [
        token.text
        for token, after in tokens
        if token.kind == "quoted" or (token.kind == "word" and after.text != "(" and token.text not in _CONSTANTS)
    ]


def quoted(name: str) -> str:
    """The name as it is written in an expression."""
    return name if _BARE_NAME.fullmatch(name) and name not in _BINARY | _PREFIX else f"`{name}`"


def _tokens(text: str, columns: Collection[str]) -> Iterator[_Token]:
    bare = sorted((name for name in columns if name in text and quoted(name) == name), key=len, reverse=True)
    known = re.compile(rf"(?:{'|'.join(map(re.escape, bare)) or '(?!)'})(?!\w|\s*\()")
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        if match := known.match(text, position):
            yield _Token("quoted", match[0], position)
        elif match := _TOKEN.match(text, position):
            kind = str(match.lastgroup)
            is_operator = kind == "symbol" or (kind == "word" and match[0] in _BINARY | _PREFIX)
            yield _Token("symbol" if is_operator else kind, _SPELLINGS.get(match[0], match[kind]), position)
        else:
            raise ExpressionError(
                f"“{text[position]}” is not allowed here. Put a name with such characters between backticks.", position
            )
        position = match.end()
    yield _Token("end", "", position)


class _Parser:
    def __init__(self, tokens: list[_Token], columns: Collection[str]) -> None:
        self.tokens = tokens[::-1]
        self.columns = columns
        self.steps: list[float | str | _Apply] = []

    def parse(self) -> Expression:
        self._expression(0, 0)
        rest = self.tokens[-1]
        if rest.kind != "end":
            raise ExpressionError(f"expected an operator such as * before “{rest.text}”.", rest.position)
        return Expression(tuple(self.steps))

    def _take(self, symbol: str) -> bool:
        found = self.tokens[-1][:2] == ("symbol", symbol)
        if found:
            self.tokens.pop()
        return found

    def _next_rank(self) -> int:
        token = self.tokens[-1]
        return _BINARY[token.text][0] if token.kind == "symbol" and token.text in _BINARY else 0

    def _expression(self, above: int, depth: int) -> None:
        if depth > limits.EXPRESSION_NESTING:
            problem = f"nested deeper than the limit of {limits.EXPRESSION_NESTING}. Split it into derived responses."
            raise ExpressionError(problem, self.tokens[-1].position)
        self._operand(depth)
        shared_operand: list[float | str | _Apply] = []
        while (rank := self._next_rank()) > above:
            symbol = self.tokens.pop().text
            chained = shared_operand if rank == _COMPARISON else []  # 1 < y < 2 means 1 < y and y < 2
            self.steps += chained
            start = len(self.steps)
            self._expression(*((_UNARY, depth + 1) if symbol == "^" else (rank, depth)))
            shared_operand = self.steps[start:] if rank == _COMPARISON else []
            self.steps.append(_Apply(_BINARY[symbol][1], 2))
            if chained:
                self.steps.append(_Apply(_BINARY["and"][1], 2))
            if len(self.steps) > 10 * limits.EXPRESSION_LENGTH:
                raise ExpressionError("too many chained comparisons. Join them with “and”.", self.tokens[-1].position)

    def _operand(self, depth: int) -> None:
        token = self.tokens.pop()
        if token.kind == "number":
            self.steps.append(float(token.text))
        elif token.kind == "word" and self._take("("):
            self._call(token, depth)
        elif token.kind == "word" and token.text in _CONSTANTS:
            self.steps.append(_CONSTANTS[token.text])
        elif token.kind in ("word", "quoted"):
            self._column(token)
        elif token.text == "(":
            self._expression(0, depth + 1)
            self._close(token)
        elif token.text in _PREFIX:
            rank, operation = _PREFIX[token.text]
            self._expression(rank, depth + 1)
            self.steps.append(_Apply(operation, 1))
        else:
            found = f"“{token.text}”" if token.text else "the end"
            raise ExpressionError(f"expected a number or a column, but found {found}.", token.position)

    def _column(self, token: _Token) -> None:
        if token.text not in self.columns:
            close = [name for name in self.columns if name.casefold().startswith(token.text.casefold())]
            close = close or difflib.get_close_matches(token.text, list(self.columns), 1)
            hint = (
                f"Did you mean {quoted(close[0])}?" if close else f"Use {listed(map(quoted, self.columns), 8, 'or')}."
            )
            if steps := [name for name in self.columns if re.fullmatch(rf"{re.escape(token.text)}_\d+", name)][1:]:
                hint = (
                    f"It has a column for each step or place, such as {quoted(steps[-1])}. Name some of those, or "
                    "have the model return the peak as a response."
                )
            raise ExpressionError(f"there is no numeric column “{token.text}”. {hint}", token.position)
        self.steps.append(token.text)

    def _call(self, name: _Token, depth: int) -> None:
        if name.text not in FUNCTIONS:
            raise ExpressionError(f"there is no function “{name.text}”. Use {', '.join(FUNCTIONS)}.", name.position)
        wanted, operation = FUNCTIONS[name.text]
        given = 0
        while not given or self._take(","):
            self._expression(0, depth + 1)
            given += 1
        self._close(name)
        if wanted not in (None, given):
            raise ExpressionError(f"{name.text} takes {counted(wanted or 0, 'value')}, not {given}.", name.position)
        self.steps.append(_Apply(operation, given))

    def _close(self, opening: _Token) -> None:
        if not self._take(")"):
            raise ExpressionError("this bracket is not closed.", opening.position)
