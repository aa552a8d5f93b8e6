"""Short labels for columns. They are for the eye only: results, files and addresses keep the names."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

LONGEST = 60
_SHORT_ENOUGH, _ABBREVIATED_FROM = 12, 28
_TAG = re.compile(r"[^\W\d_]{1,3}\d+ +[-–:] +|(?:in|out|input|output)\s*:\s*", re.IGNORECASE)
"""Such as “P1 - ” and “in:”."""
_GAP = r"[\s_.:/\\-]"
_FEWEST_SHARED = 6
"""Less than this is as likely “max_” or “mean_”, which says what the column is."""
_LONG_WORD = re.compile(r"[^\W\d_]{7,}(?![^\W\d_]|\.)")
_STEM = re.compile(r"([^\W\d_]{3,}?[b-df-hj-np-tv-xz])[aeiouy][^\W\d_]{2,}")
"""A word is cut as a dictionary cuts it: after a consonant, before a vowel."""


def labels_of(groups: Iterable[Sequence[str]], units: Mapping[str, str], stated: Mapping[str, str]) -> dict[str, str]:
    """For the columns whose label is not their name. Names in one group may share a start or an end."""
    choices = {name: found for names in groups for name, found in _shorter_and_shorter(names, units).items()}
    choices |= {name: [name, label] for name, label in stated.items()}
    while True:
        taken = Counter(own[-1] for own in choices.values()) + Counter(k for k, own in choices.items() if own[-1] != k)
        clashing = [own for name, own in choices.items() if name not in stated and own[1:] and taken[own[-1]] > 1]
        if not clashing:
            return {name: own[-1] for name, own in choices.items() if own[-1] != name}
        for own in clashing:
            own.pop()


def _shorter_and_shorter(names: Sequence[str], units: Mapping[str, str]) -> dict[str, list[str]]:
    bare = [_without_unit(name, units.get(name, "")) for name in names]
    untagged = [name[tag.end() :] if (tag := _TAG.match(name)) and name[tag.end() :] else name for name in bare]
    distinct = _without_shared(untagged)
    common = Counter(word for name in distinct for word in set(_LONG_WORD.findall(name)))
    stages = zip(names, bare, untagged, distinct, (_abbreviated(k, common) for k in distinct), strict=True)
    return {own[0]: list(dict.fromkeys(own)) for own in stages}


def _without_unit(name: str, unit: str) -> str:
    return re.sub(rf"\s*[\[(]\s*{re.escape(unit)}\s*[\])]\s*$", "", name) or name if unit else name


def _without_shared(names: list[str]) -> list[str]:
    """Whole words only, and a word must be left."""
    for backwards in (False, True):
        if len(names) < 2 or max(map(len, names)) <= (_ABBREVIATED_FROM if backwards else _SHORT_ENOUGH):
            break
        turned = [name[::-1] if backwards else name for name in names]
        shared = os.path.commonprefix(turned)  # noqa: RUF071
        for cut in reversed([gap.end() for gap in re.finditer(f"{_GAP}+", shared)]):
            rests = [name[cut:][::-1] if backwards else name[cut:] for name in turned]
            if cut >= _FEWEST_SHARED and all(rest[:1].isalpha() for rest in rests):
                names = rests
                break
    return names


def _abbreviated(name: str, common: Counter[str]) -> str:
    """Until it is short. Words that other names have too go first, and then those that lose most."""
    while len(name) > _ABBREVIATED_FROM:
        cuts = [(word, stem[1]) for word in _LONG_WORD.finditer(name) if (stem := _STEM.fullmatch(word[0]))]
        if not cuts:
            break
        word, start = max(cuts, key=lambda cut: (common[cut[0][0]] > 1, len(cut[0][0]) - len(cut[1])))
        name = name[: word.start()] + start + "." * (name[word.end() :][:1] != "_") + name[word.end() :]
    return name
