"""Distributions as they are typed, such as ``load=normal(65, 5)``, and back. Nothing is evaluated."""

import difflib
import re

from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import Stated
from sensiscope.probability.families import FAMILIES
from sensiscope.system import for_shell
from sensiscope.wording import counted, listed, shortened

_CHOICE = "choice"
OVER_ITS_RANGE = "range"
"""Uniform between the bounds that a project gives."""
_BY_NAME_ONLY = {"lognormal": ("mean", "std")}
"""Other parameters that state a family as well as its own do."""
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_EXACT_INTEGERS = 2**53


def parse_declaration(text: str) -> tuple[str, Stated]:
    """The name as typed, and what is stated of it. Whether the numbers suit the family is for ``declared_marginal``."""
    if ranged := re.fullmatch(rf"(.+)=\s*{OVER_ITS_RANGE}\s*\(\s*\)\s*", text, re.DOTALL):
        return ranged[1], {"family": OVER_ITS_RANGE}
    families = [*FAMILIES, _CHOICE]
    # The name is greedy, since it may hold anything, even another "=family(".
    found = re.fullmatch(rf"(.+)=\s*({'|'.join(families)})\s*\((.*)\)\s*", text, re.DOTALL | re.IGNORECASE)
    if found and (family := found[2].lower()) in families:
        arguments = [argument.strip() for argument in found[3].split(",")] if found[3].strip() else []
        try:
            return found[1], _choice(arguments) if family == _CHOICE else _parametric(family, arguments)
        except SensiscopeError as error:
            raise SensiscopeError(f"In “{shortened(text, 120)}”, {error}") from None
    if (unknown := re.fullmatch(r".+=\s*([\w. -]+)\(.*\)\s*", text, re.DOTALL)) and (word := unknown[1].strip()):
        close = difflib.get_close_matches(word.lower(), families, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise SensiscopeError(f"There is no family “{word}”.{hint} Choose {listed(families, 99, 'or')}.")
    raise SensiscopeError(
        f"“{shortened(text, 120)}” does not declare a distribution. Give a column, a family and its parameters, "
        'in quotes, as in --distribution "load=normal(65, 5)".'
    )


def notation(stated: Stated) -> str:
    """It reads back exactly. Only ``FAMILIES`` and equally likely numbers have one; all else is a ``ValueError``."""
    family = stated["family"]
    if family == _CHOICE and _is_even_choice_of_numbers(stated):
        return f"{family}({', '.join(map(_shortest, stated['values']))})"
    if family not in FAMILIES:
        raise ValueError(f"This {family} distribution has no notation.")
    if family in _BY_NAME_ONLY and FAMILIES[family].parameters[0] not in stated:
        return f"{family}({', '.join(f'{name}={_shortest(stated[name])}' for name in _BY_NAME_ONLY[family])})"
    return f"{family}({', '.join(_shortest(stated[name]) for name in FAMILIES[family].parameters)})"


def distribution_option(name: str, stated: Stated) -> str:
    """Quoted for a POSIX shell, so that a column's name stays text when it is pasted."""
    return f"--distribution {for_shell(f'{name}={notation(stated)}')}"


def _parametric(family: str, arguments: list[str]) -> Stated:
    own, other = FAMILIES[family].parameters, _BY_NAME_ONLY.get(family, ())
    usage = f"Write {family}({', '.join(own)})"
    usage += f" or {family}({', '.join(f'{name}=…' for name in other)})." if other else "."
    if len(arguments) != len(own):
        raise SensiscopeError(f"{family} takes {counted(len(own), 'number')}, not {len(arguments)}. {usage}")
    values: dict[str, float] = {}
    for position, argument in enumerate(arguments):
        label, is_named, digits = argument.rpartition("=")
        name = label.strip() if is_named else own[position]
        if not is_named and any("=" in earlier for earlier in arguments[:position]):
            raise SensiscopeError(f"“{argument}” follows a named parameter, so it needs a name too. {usage}")
        if name not in (*own, *other):
            raise SensiscopeError(f"{family} has no parameter “{name}”. {usage}")
        if name in values:
            raise SensiscopeError(f"{name} is given twice. {usage}")
        values[name] = _number(digits)
    for names in (own, other):
        if set(names) == set(values):
            return {"family": family, **{name: values[name] for name in names}}
    raise SensiscopeError(f"{listed(values)} do not go together. {usage}")


def _choice(arguments: list[str]) -> Stated:
    values = [_number(argument) for argument in arguments]
    if not values or len(set(values)) < len(values):
        raise SensiscopeError("choice needs its equally likely levels, each once, as in choice(1, 2, 3).")
    whole = all(value.is_integer() and abs(value) < _EXACT_INTEGERS for value in values)
    return {"family": _CHOICE, "values": list(map(int, values)) if whole else values}


def _number(text: str) -> float:
    digits = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(digits):
        raise SensiscopeError(f"“{shortened(digits)}” is not a number. Write it like 0.25 or 2.1e5, with no unit.")
    return float(digits)


def _is_even_choice_of_numbers(stated: Stated) -> bool:
    values, weights = stated["values"], stated.get("weights")
    is_even = len(set(values)) == len(values) and (weights is None or len(set(weights)) == 1)
    return is_even and not any(isinstance(value, str) for value in values)


def _shortest(value: float) -> str:
    mantissa, _, exponent = repr(float(value)).partition("e")
    return mantissa.removesuffix(".0") + (f"e{int(exponent)}" if exponent else "")
