"""What speaks against a study's results, the gravest first."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from sensiscope.errors import SensiscopeError
from sensiscope.review.matrix import MatrixRow
from sensiscope.review.suspects import Residual
from sensiscope.sobol.input_model import InputModel
from sensiscope.study import Study
from sensiscope.study.provenance import MOST_FAR_SAID
from sensiscope.study.scope import runs_text
from sensiscope.wording import listed

Gravity = Literal["grave", "serious", "minor"]
_GRAVITIES: tuple[Gravity, ...] = ("grave", "serious", "minor")
_GLARING = 10
"""Usual errors. A rough response puts sound runs nearly so far off."""
_GRAVE_KINDS = ("no_responses", "no_inputs", "lost_constraint")


@dataclass(frozen=True)
class Concern:
    gravity: Gravity
    """A grave one voids results, a serious one can change a conclusion, and a minor one cannot."""
    kind: str
    text: str
    step: str = ""
    """For where there is no button to take it."""


def concerns(study: Study, rows: Sequence[MatrixRow], suspects: Sequence[Sequence[Residual]]) -> list[Concern]:
    """Without the filters and exclusions, which stand apart wherever results are shown."""
    cautions = {f"{caution.text} {caution.step}": caution for caution in study.all_cautions}
    found = [Concern("grave" if c.is_grave else "serious", "caution", c.text, c.step) for c in cautions.values()]
    if unsure := [row.response for row in rows if row.verdict == "unreliable" and not row.is_preliminary]:
        text = f"The indices of {listed(unsure, 4)} are unreliable: these runs do not tell what drives"
        found.append(Concern("grave", "unreliable", f"{text} {'them' if unsure[1:] else 'it'}."))
    if text := unfollowed(study):
        found.append(Concern("serious", "unfollowed", text))
    for note in study.caveats:
        if note.kind != "scope" and note not in cautions:
            gravity: Gravity = "grave" if note.kind in _GRAVE_KINDS else "minor" if note.is_minor else "serious"
            found.append(Concern(gravity, note.kind, note.text))
    # A run that is far from all others has been named already.
    remedies = [study.meets(own.remedy) for own in study.far_runs.values()]
    if suspects := [own for own in suspects if all(kept[own[0].row] != 0 for kept in remedies[:MOST_FAR_SAID])]:
        runs = runs_text(own[0].row for own in suspects).capitalize()
        where = listed(dict.fromkeys(residual.response for own in suspects for residual in own), 3)
        text = f"{runs} {'are' if suspects[1:] else 'is'} far from what the other runs predict for {where}."
        found.append(Concern("serious" if abs(suspects[0][0].score) > _GLARING else "minor", "suspects", text))
    return sorted(found, key=lambda concern: _GRAVITIES.index(concern.gravity))


@lru_cache(maxsize=2)
def unfollowed(study: Study) -> str:
    """Empty unless the runs contradict a declaration. The blocks of a special design are not meant to follow it."""
    response = next(iter(study.responses), None) if study.filtered.distributions else None
    with suppress(SensiscopeError):
        sample = study.sample(response) if response else None
        if sample and sample.names and not sample.blocks and (names := InputModel.of(sample).contradicted):
            return (
                f"The runs do not follow what was declared for {listed(names, 4)}, so the results speak of two "
                "different things. Sobol' indices are those of the declaration. Statistics, shares met and the "
                "counted probability of failure are those of the runs as they are."
            )
    return ""
