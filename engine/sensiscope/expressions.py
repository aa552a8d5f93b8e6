"""Arithmetic on columns, such as ``abs(Intru1 - Intru2)`` or ``HIC <= 250``.

The text is parsed here and never reaches Python's compiler. It is not Python's grammar either: ``^`` is a
power, and a name may hold dots and spaces, or anything at all between backticks.
"""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from sensiscope import limits
from sensiscope.arrays import Matrix, Vector
from sensiscope.errors import SensiscopeError
from sensiscope.reductions import REDUCERS, SCALAR, Extent, reducer
from sensiscope.wording import counted, listed

Operation = Callable[..., Any]
Levels = Mapping[str, Callable[[], tuple[str, ...]]]
"""Of the columns of text, which can only be compared with one of their levels."""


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
    r'|"(?P<text>(?:[^"]|"")*)"'
    r"|'(?P<single>[^']*)'"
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


class _Whole(NamedTuple):
    """All values of a history or a field."""

    name: str


_Step = float | str | _Apply | _Whole


class Vocabulary(list[str]):
    """The names of numeric columns; and of the histories and fields that can be reduced."""

    def __init__(self, columns: Iterable[str], extents: Mapping[str, Extent], levels: Levels) -> None:
        super().__init__(columns)
        self.extents, self.levels = extents, levels


class Reduction(str):
    """Such as ``max(stress)``. In the expression around it, it is a column with that text for a name."""

    steps: tuple[_Step, ...]

    def __new__(cls, text: str, steps: Iterable[_Step]) -> Self:
        found = super().__new__(cls, text)
        found.steps = tuple(steps)
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(step.name for step in self.steps if isinstance(step, _Whole)))

    def evaluate(self, column: Callable[[str], Matrix], whole: Callable[[str], Matrix]) -> Vector:
        return _evaluated(self.steps, column, whole).ravel()


def _evaluated(steps: Iterable[_Step], column: Callable[[str], Matrix], whole: Callable[[str], Matrix]) -> Matrix:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, _Apply):
                stack[-step.operands :] = [step.operation(*stack[-step.operands :])]
            elif isinstance(step, _Whole):
                stack.append(whole(step.name))
            else:
                stack.append(column(step) if isinstance(step, str) else np.float64(step))
    return np.where(np.isfinite(stack[0]), stack[0], np.nan)


@dataclass(frozen=True)
class Expression:
    steps: tuple[_Step, ...]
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
        return np.broadcast_to(_evaluated(self.steps, column, column), runs).astype(float)


def parse(text: str, columns: Collection[str]) -> Expression:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise SensiscopeError(
            f"The expression is over the limit of {limits.EXPRESSION_LENGTH:,} characters. "
            "Split it into derived responses."
        )
    return _Parser(text, columns).parse()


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


def renamed(text: str, names: Mapping[str, str], columns: Collection[str]) -> str:
    """With each key of ``names``, such as a label, replaced by its name."""
    tokens, pieces = list(_tokens(text[: limits.EXPRESSION_LENGTH], [*names, *columns])), []
    for token, after in pairwise(tokens):
        piece = text[token.position : after.position]
        is_name = token.kind == "quoted" and token.text in names
        pieces.append(quoted(names[token.text]) + piece[len(piece.rstrip()) :] if is_name else piece)
    return "".join(pieces) + text[limits.EXPRESSION_LENGTH :]


def quoted(name: str) -> str:
    """The name as it is written in an expression."""
    is_bare = isinstance(name, Reduction) or (_BARE_NAME.fullmatch(name) and name not in _BINARY | _PREFIX)
    return name if is_bare else f"`{name}`"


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
            words = match[kind].replace('""', '"') if kind == "text" else _SPELLINGS.get(match[0], match[kind])
            yield _Token("symbol" if is_operator else "text" if kind == "single" else kind, words, position)
        else:
            raise ExpressionError(
                f"“{text[position]}” is not allowed here. Put a name with such characters between backticks.", position
            )
        position = match.end()
    yield _Token("end", "", position)


class _Parser:
    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, self.columns = text, columns
        self.extents = columns.extents if isinstance(columns, Vocabulary) else {}
        self.levels = columns.levels if isinstance(columns, Vocabulary) else {}
        self.tokens = list(_tokens(text, [*columns, *self.extents, *self.levels]))[::-1]
        self.steps: list[_Step] = []
        self.unreduced: list[tuple[Extent, _Token]] = []

    def parse(self) -> Expression:
        self._expression(0, 0)
        rest = self.tokens[-1]
        if rest.kind != "end":
            raise ExpressionError(f"expected an operator such as * before “{rest.text}”.", rest.position)
        for _, token in self.unreduced:
            if token.text not in self.columns or token.kind == "call":
                example = f"{token.text}(…)" if token.kind == "call" else quoted(token.text)
                problem = f"{example} has many values in each run. Reduce it, as in max({example})."
                raise ExpressionError(problem, token.position)
        # Outside a reduction, the name of an array stands for the column that has it too.
        return Expression(tuple(step.name if isinstance(step, _Whole) else step for step in self.steps))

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
        shared_operand: list[_Step] = []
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
            (self._level_test if token.text in self.levels else self._column)(token)
        elif token.kind == "text":
            problem = "a text in quotes can only be compared with a column of text. Put a name between backticks."
            raise ExpressionError(problem, token.position)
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

    def _level_test(self, column: _Token) -> None:
        levels, sign = self.levels[column.text](), self.tokens[-1].text
        if not ((self._take("==") or self._take("!=")) and self.tokens[-1].kind == "text"):
            example = f'{quoted(column.text)} == "{"".join(levels[:1])}"'
            raise ExpressionError(f"there is no numeric column “{column.text}”. Write {example}.", column.position)
        if (level := self.tokens.pop()).text not in levels:
            problem = f"no run has “{level.text}” in {column.text}. Use {listed(levels, 8, 'or')}."
            raise ExpressionError(problem, level.position)
        self.steps += [column.text, float(levels.index(level.text)), _Apply(_BINARY[sign][1], 2)]

    def _column(self, token: _Token) -> None:
        if token.text in self.extents:
            self.steps.append(_Whole(token.text))
            self.unreduced.append((self.extents[token.text], token))
            return
        if token.text not in self.columns:
            close = [name for name in self.columns if name.casefold().startswith(token.text.casefold())]
            close = close or difflib.get_close_matches(token.text, list(self.columns), 1)
            hint = (
                f"Did you mean {quoted(close[0])}?" if close else f"Use {listed(map(quoted, self.columns), 8, 'or')}."
            )
            raise ExpressionError(f"there is no numeric column “{token.text}”. {hint}", token.position)
        self.steps.append(token.text)

    def _call(self, name: _Token, depth: int) -> None:
        if name.text not in (known := dict.fromkeys([*FUNCTIONS, *REDUCERS])):
            raise ExpressionError(f"there is no function “{name.text}”. Use {', '.join(known)}.", name.position)
        starts, before = list[int](), len(self.unreduced)
        while not starts or self._take(","):
            starts.append(len(self.steps))
            self._expression(0, depth + 1)
        end = self.tokens[-1].position + 1
        self._close(name)
        wanted, operation = FUNCTIONS.get(name.text, (1 + (name.text == "at"), np.positive))
        if wanted not in (None, len(starts)):
            problem = f"{name.text} takes {counted(wanted or 0, 'value')}, not {len(starts)}."
            raise ExpressionError(problem, name.position)
        if name.text not in FUNCTIONS or (name.text in REDUCERS and not starts[1:] and self.unreduced[before:]):
            self._reduce(name, starts, before, end)
        else:
            self.steps.append(_Apply(operation, len(starts)))

    def _reduce(self, name: _Token, starts: list[int], before: int, end: int) -> None:
        extents, place = {extent for extent, _ in self.unreduced[before:]}, self.steps[starts[-1] :] * (len(starts) - 1)
        if len(extents) != 1:
            choices = f"such as {listed(map(quoted, self.extents), 4, 'or')}" if self.extents else "and there is none"
            problem = (
                "needs histories or fields with the same steps and places"
                if extents
                else f"needs a history or a field, {choices}"
            )
            raise ExpressionError(f"{name.text} {problem}.", name.position)
        if any(isinstance(step, str | _Whole) for step in place):
            raise ExpressionError("at needs a number for the step, as in at(force, 0.5).", name.position)
        where = float(_evaluated(place or [0.0], np.array, np.array))
        try:
            operation, left = reducer(name.text, extents.pop(), where)
        except SensiscopeError as error:
            raise ExpressionError(str(error), name.position) from None
        steps = [*self.steps[starts[0] : len(self.steps) - len(place)], _Apply(operation, 1)]
        self.steps[starts[0] :] = [Reduction(self.text[name.position : end], steps)] if left == SCALAR else steps
        self.unreduced[before:] = [] if left == SCALAR else [(left, name._replace(kind="call"))]

    def _close(self, opening: _Token) -> None:
        if not self._take(")"):
            raise ExpressionError("this bracket is not closed.", opening.position)
