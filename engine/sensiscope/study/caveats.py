"""What is wrong with a study's runs."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from sensiscope.arrays import varies
from sensiscope.notes import Note
from sensiscope.study import designed, failures
from sensiscope.wording import counted, listed

if TYPE_CHECKING:
    from sensiscope.study.study import Study


def caveats_of(study: "Study") -> list[Note]:
    found = study.lost_constraints
    if not study.responses and study.plan:
        found.append(Note("no_responses", (), "There are no results for these runs yet."))
    elif not study.responses:
        found.append(
            Note("no_responses", (), "No column is a response yet. Choose one under Setup, or with --response.")
        )
    if not study.inputs:
        found.append(Note("no_inputs", (), "No column is an input yet. Choose them under Setup, or with --input."))
    if study.runs and (constant := [name for name in study.inputs if not varies(study.values(name))]):
        found.append(Note("left_out", tuple(constant), f"Inputs that do not vary were set aside: {listed(constant)}."))
    if gaps := [name for name in study.inputs if np.isnan(study.values(name)).any()]:
        found.append(
            Note(
                "left_out",
                tuple(gaps),
                f"Left out {counted(int((~study.complete).sum()), 'run')} "
                f"with no value for the input {listed(gaps, last='or')}.",
            )
        )
    if zeros := {name: count for name in study.responses if (count := failures.suspicious_zeros(study.values(name)))}:
        found.append(
            Note(
                "failed_runs",
                tuple(zeros),
                f"Up to {max(zeros.values()):,} runs have exactly 0 in {listed(zeros, 3)}, far from the other values, "
                "and were kept. If 0 means that a run failed, say so under Setup.",
            )
        )
    return [*found, *_of_failures(study), *(designed.faults(study.table, study.plan) if study.plan else ())]


def _of_failures(study: "Study") -> list[Note]:
    found = [
        Note(
            "failed_runs",
            (sign.response,) if sign.response else tuple(study.responses),
            f"{sign.runs.sum():,} of {study.runs:,} runs {sign.description} and were left out as failed. "
            "If they are real results, keep them under Setup.",
        )
        for sign in study.accepted_signs
    ]
    by_pattern: dict[bytes, list[str]] = defaultdict(list)
    for name in study.responses:
        if (failed := np.isnan(study.values(name))).any():
            by_pattern[np.packbits(failed).tobytes()].append(name)
    inputs = {name: study.values(name)[study.complete] for name in study.inputs if by_pattern}
    categorical = {name for name in inputs if study.is_text(name)}
    for names in by_pattern.values():
        failed = np.isnan(study.values(names[0]))
        everywhere = len(names) == len(study.responses) > 1
        if not any(np.array_equal(failed, sign.runs) for sign in study.accepted_signs):
            where = "any response" if everywhere else listed(names)
            found.append(
                Note(
                    "failed_runs",
                    tuple(names),
                    f"{failed.sum():,} of {study.runs:,} runs failed or had no value for {where}: "
                    f"left out{'' if len(names) == len(study.responses) else ' there alone'}.",
                )
            )
        subject = "" if len(names) == len(study.responses) else f" of {listed(names, 3)}"
        found.append(failures.dependence_note(failed[study.complete], inputs, categorical, names, subject))
    return found
