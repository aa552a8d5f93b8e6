"""What a column's name suggests, and how users refer to columns."""

import fnmatch
import re
from collections.abc import Iterable, Sequence

from sensiscope.errors import SensiscopeError
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import listed

_RUN = r"(run|case|design( ?point)?|dp|sample|sim(ulation)?|eval(uation)?|exp(eriment)?|job|trial|point|row|scenario)"
_ID = re.compile(rf"({_RUN} ?)?(id|no|nr|num|number|index|idx|name|#)|{_RUN}|iter(ation)?|unnamed:? ?\d+|uuid")
_BOOKKEEPING = re.compile(
    r"(.* )?(time ?stamp|date|datetime)( .*)?|(created|started|finished|updated|submitted|completed|modified)( at| on)|"
    r"(wall|cpu|run|elapsed|clock|wall ?clock|solver|compute) ?time( .*)?|elapsed( .*)?|(random |rng )?seed|"
    r"interface|host(name)?|user|notes?|comments?|feasible|pareto|retained?"
)
_RESPONSE = re.compile(
    r"(outputs?|out|responses?|resp|results?|objectives?|obj|constr(aints?)?|qoi|target)([ :\d].*)?|y ?\d*"
)
_INPUT = re.compile(r"(inputs?|in|param(eter)?s?|dv|factor|var(iable)?)( ?\d+|:.*)|(inputs?|param(eter)?) .*|x ?\d+")


def _words(name: str) -> str:
    bare = re.sub(r"\s*[\[(][^\[\]()]*[\])]$", "", name)
    return re.sub(r"[\s_.%-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)).strip().lower()


def is_id_name(name: str) -> bool:
    return bool(_ID.fullmatch(_words(name)))


def is_bookkeeping_name(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(_words(name)))


def roles_by_name(names: Sequence[str]) -> dict[str, Role]:
    words = {name: _words(name) for name in names}
    present = set(words.values())
    found: dict[str, Role] = {}
    for position, (name, word) in enumerate(words.items()):
        is_y = bool(re.fullmatch(r"y ?\d*", word))
        # In x, y, z and in x1, y1, x2, y2 it is a coordinate.
        is_coordinate = is_y and (
            word.replace("y", "z") in present
            or (
                word.replace("y", "x") in present and not all(map(_RESPONSE.fullmatch, list(words.values())[position:]))
            )
        )
        if _RESPONSE.fullmatch(word) and not is_coordinate:
            found[name] = "response"
        elif _INPUT.fullmatch(word):
            found[name] = "input"
    return found


def unique_names(names: Iterable[str]) -> tuple[list[str], list[Note]]:
    """Every column named, and no two alike; with notes on those that were renamed."""
    given = [name or f"column_{position}" for position, name in enumerate(names, 1)]
    taken, unique, notes = set(given), dict[str, None](), []
    for name in given:
        fresh, count = name, 1
        while fresh in unique or (count > 1 and fresh in taken):
            count += 1
            fresh = f"{name}_{count}"
        if count > 1:
            notes.append(
                Note("repair", (name, fresh), f"More than one column is called {name}; a later one is now {fresh}.")
            )
        unique[fresh] = None
    return list(unique), notes


def short_name(name: str) -> str:
    """Without its unit or description."""
    return re.split(r" - |\s*[\[(]", name)[0]


def is_outright(pattern: str, name: str) -> bool:
    """Whether a pattern that matches this column names it, rather than fits it as a glob."""
    return pattern == name or not re.search(r"[*?\[]", pattern)


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The column of that name; else the one so named without its unit or description; else those that the glob fits."""
    short = [name for name in names if pattern in (short_name(name), name.partition(" - ")[2])]
    literal_brackets = pattern.replace("[", "[[]")
    for found in (
        [name for name in names if name == pattern],
        short if len(short) == 1 else [],
        [name for name in names if fnmatch.fnmatchcase(name, pattern) or fnmatch.fnmatchcase(name, literal_brackets)],
        [name for name in names if fnmatch.fnmatchcase(name.split(" - ")[0], pattern)],
    ):
        if found:
            return found
    raise SensiscopeError(f"No column matches “{pattern}”. The columns are {listed(names, 20)}.")
