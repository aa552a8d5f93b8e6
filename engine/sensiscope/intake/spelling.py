"""The ways in which people and programs spell numbers, missing values and units.

The patterns suit both Python's ``re`` and Arrow's RE2.
"""

import re

MISSING = (
    r"(?i)^(|[+-]?(nan|inf|infinity|∞)(\(\w*\)|[qs])?|[+-]?1\.#\w+|n\.?/?a\.?|<na>|nat|null|nil|missing|undefined|"
    r"#[\w/ ]+[!?]|#n/?[av]|#+|\*+|[-–—?.]+|fail(ed|ure)?|err(or)?(:? ?\d+)?|crash(ed)?|diverged|aborted|time.?out)$"
)
_EXPONENT = r"([eE][+-]?[0-9]+)?"
WITH_POINT = rf"^[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(,[0-9]{{2,3}})*,[0-9]{{3}})(\.[0-9]*)?|\.[0-9]+){_EXPONENT}$"
WITH_COMMA = rf"^[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(\.[0-9]{{3}})+)(,[0-9]+)?|,[0-9]+){_EXPONENT}$"
_GAP = "[ \u00a0\u202f\u2009'’_]"
_CURRENCY = "[$€£¥]"
REWRITES = (
    ("[−–‐‑]", "-"),
    (r"^'(.+)$", r"\1"),
    (r'^="(.*)"$', r"\1"),
    (r"^\(([^()]+)\)$", r"-\1"),
    (rf"^([+-]?){_CURRENCY}[ \xa0]?([+-]?[0-9.,])", r"\1\2"),
    (rf"([0-9])[ \xa0]?{_CURRENCY}$", r"\1"),
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"^([+-]) ([0-9])", r"\1\2"),
    (r"([0-9.])[dD]([+-]?[0-9]+)$", r"\1e\2"),
    (r"(\.[0-9]+)([+-][0-9]{3})$", r"\1e\2"),  # Fortran drops the E before an exponent of three digits
    (r"([0-9]) ?[×x*·] ?10\^([+-]?[0-9]+)$", r"\1e\2"),
    *[(rf"^([+-]?[0-9]+){_GAP}([0-9]{{3}})($|[.,]|{_GAP}[0-9]{{3}})", r"\1\2\3")] * 5,
)

_BASE_UNIT = (
    r"([GMkcdmµμunp]?(Pa|Nm|N|Wh|W|J|m|g|s|Hz|V|A|K|L|l|mol|bar|rad|Ω|ohm|t)|°[CF]?|deg[CF]?|degrees?|C|F|%|‰|h|hr|min|sec|"
    r"d|yr|years?|days?|rpm|psi|ksi|kips?|lbf?|lbs|in|ft|mph|dB|ppm|USD|EUR|GBP|[$€£]|1)"
)
_POWERED = rf"{_BASE_UNIT}(\^?-?[0-9]|[²³⁴]|⁻[¹²³])?"
_UNIT = re.compile(rf"{_POWERED}([ */·.]\(?{_POWERED}\)?)*")
_POWERS = {"Meg": 6, "meg": 6, "MEG": 6, "T": 12, "G": 9, "M": 6, "k": 3, "K": 3, "m": -3, "n": -9, "p": -12, "f": -15}
_POWERS |= {"u": -6, "µ": -6, "μ": -6, "": 0}
_PREFIXED = re.compile(rf"(?P<prefix>{'|'.join(filter(None, _POWERS))})?(?P<unit>[FHVAWs]|Hz|Ω|[Oo]hms?)?")
_NO_UNIT = re.compile(r"|[-–—1]|none|dimensionless|unitless|n/?a", re.IGNORECASE)
_MISSING = re.compile(MISSING)
_NUMBER = re.compile(f"{WITH_POINT}|{WITH_COMMA}")
_REWRITES = [(re.compile(pattern), replacement) for pattern, replacement in REWRITES]
WITH_SUFFIX = r"^(?P<number>[+-]?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+)?)[ \xa0]?(?P<unit>[^0-9.,+-].*)?$"


def is_missing(cell: str) -> bool:
    return bool(_MISSING.match(cell))


def is_number(cell: str) -> bool:
    if _NUMBER.match(cell):
        return True
    if len(cell) > 40 or not re.search("[0-9]", cell):
        return False
    for pattern, replacement in _REWRITES:
        cell = pattern.sub(replacement, cell)
    match = re.match(WITH_SUFFIX, cell)
    if not (match and _NUMBER.match(match["number"])):
        return False
    return not match["unit"] or is_unit(match["unit"]) or bool(_PREFIXED.fullmatch(match["unit"]))


def si_prefixes(suffixes: list[str]) -> tuple[str, dict[str, int]] | None:
    """The one unit, and a power of ten by suffix, as in 4.7k or 10nF. Alone, m is metres and K is kelvin."""
    matches = [match for suffix in suffixes if (match := _PREFIXED.fullmatch(suffix))]
    prefixes, units = ({match[part] or "" for match in matches} for part in ("prefix", "unit"))
    is_sure = len(prefixes) > 1 or (units == {""} and prefixes <= {"k", "u", "µ", "μ", "n", "Meg", "meg", "MEG"})
    if not is_sure or len(units) != 1 or len(matches) < len(suffixes) - 1:
        return None
    is_spice = any(prefix.lower() == "meg" for prefix in prefixes)  # where M is milli
    powers = _POWERS | {"M": -3} if is_spice else _POWERS
    return units.pop(), {match[0]: powers[match["prefix"] or ""] for match in matches}


def named_values(text: str, signs: str = "=:") -> dict[str, str]:
    """The numbers in a text such as “load=50, width: 0.2”, by their names."""
    return dict(
        re.findall(
            rf"(?<![^\W_])([$\w][\w.]{{0,60}}?)['\"]? ?[{signs}] ?([+-]?\.?\d[\d.]*(?:[eE][+-]?\d+)?)(?![\d:])_?",
            text[:5_000],
        )
    )


def is_unit(text: str) -> bool:
    return len(text) < 24 and bool(_UNIT.fullmatch(text))


def reads_as_unit(cell: str) -> bool:
    """A cell as it could stand in a row of units."""
    return bool(re.fullmatch(r"\[.*\]|\(.*\)", cell) or _NO_UNIT.fullmatch(cell)) or is_unit(cell)


def bare_unit(cell: str) -> str:
    inner = cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\(.*\)", cell) else cell
    return "" if _NO_UNIT.fullmatch(inner) else inner


def unit_in_name(name: str) -> str:
    """From ``E [GPa]`` or ``Time (s)``; but ``x[3]`` and ``f(x)`` have none."""
    if match := re.search(r"\[([^\[\]]*[^\[\]0-9, ][^\[\]]*)\]$", name):
        return bare_unit(match[0])
    match = re.search(r"\(([^()]+)\)($|, )", name)
    return bare_unit(match[1]) if match and is_unit(match[1]) else ""
