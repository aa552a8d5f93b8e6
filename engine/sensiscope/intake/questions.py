"""Stage 5. What is settled and what is asked: from the guesses and the user's words to a study."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd

from sensiscope.glossary import in_english
from sensiscope.intake.conventions import marks_of
from sensiscope.intake.names import roles_by_name
from sensiscope.intake.reading import Reading
from sensiscope.intake.roles import Guess, outcomes
from sensiscope.intake.roles.repeats import counts_repeats
from sensiscope.intake.runs import Runs
from sensiscope.notes import Note
from sensiscope.study import Role, Settings, Study, Use, failures
from sensiscope.study.questions import ReadingQuestion
from sensiscope.wording import listed

_DOUBTFUL = 1.5
"""Below this margin the other reading has a chance of about one in five, or more."""
_MOST_APART = 3
"""More doubtful columns than this are asked about together, wherever they stand."""
_MAY_BE_A_RESULT = re.compile(r"success(ful)?|valid", re.IGNORECASE)


@dataclass
class _Decisions:
    roles: dict[str, Role]
    reasons: dict[str, str]
    questions: list[ReadingQuestion]
    notes: list[Note] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    overruled: list[str] = field(default_factory=list)


def study_of(runs: Runs, guesses: Mapping[str, Guess], stated: Mapping[str, Use], closed: set[Role]) -> Study:
    """No column but those ``stated`` gets a ``closed`` role."""
    reading = runs.reading
    reasons = {name: _sentence(guess.reasons[: 1 + (guess.role != "ignored")]) for name, guess in guesses.items()}
    found = _Decisions({name: guess.role for name, guess in guesses.items()}, reasons, list(runs.questions))
    _say_what_was_guessed(found, {name: guess for name, guess in guesses.items() if name not in stated})
    _judge_outcomes(found, reading.table, stated, closed)
    _doubt_statuses(found, reading.table)
    guessed = {name: guess for name, guess in guesses.items() if name not in stated}
    if "input" not in closed and (counter := _doubt_counter(found, reading, guessed)):
        del guessed[counter]
    _ask_about_roles(found, reading.table, guessed, closed)
    _leave_out_unnamed(found, reading.table, stated, closed)
    histories = {name: {"columns": runs.columns_of(name), "at": runs.at} for name in runs.histories}
    settings = Settings(
        found.roles | {column: "ignored" for name in runs.histories for column in runs.columns_of(name)},
        units={name: unit for name, unit in reading.units.items() if name in reading.table},
        constraints=found.constraints,
        overruled_failures=found.overruled,
        distributions=dict(reading.distributions),
        input_groups=dict(reading.groups),
        weights=runs.weights,
        steps=runs.axis,
        histories=histories,
        questions=[question.to_stored() for question in found.questions],
        reasons=found.reasons,
    )
    return Study(runs.whole, settings, (*reading.notes, *found.notes)).with_roles(stated)


def _sentence(reasons: list[str]) -> str:
    words = "; ".join(reasons) or "nothing speaks against it"
    is_own_word = re.match(
        "(it|its|a(?= study)|the|each|some|nothing|unlike) ", words
    )  # a column's name keeps its case
    return f"{words[0].upper() if is_own_word else words[0]}{words[1:]}."


def _of_several(reason: str) -> str:
    irregular = reason.replace("it does", "they do").replace("it is", "they are")
    return re.sub(r"^it (only )?(\w+)s\b", r"they \1\2", irregular)


def _say_what_was_guessed(found: _Decisions, guesses: Mapping[str, Guess]) -> None:
    by_reason = defaultdict(list)
    for name, guess in guesses.items():
        if guess.role == "ignored":
            by_reason[guess.reasons[0]].append(name)
    for reason, names in by_reason.items():
        text = f"Set aside {listed(names)}: {_of_several(reason) if names[1:] else reason}."
        found.notes.append(Note("role", tuple(names), text))


def _judge_outcomes(found: _Decisions, table: pd.DataFrame, stated: Mapping[str, Use], closed: set[Role]) -> None:
    """A verdict that follows from limits on the responses gives those as requirements, and marks no run as failed."""
    responses = [name for name in table if found.roles[name] == "response" and table[name].dtype == float]
    results = {name: table[name].to_numpy() for name in responses[:50] if table[name].iloc[:1000].nunique() > 2}
    for name, column in table.items():
        if found.roles[name] == "input" or (good := outcomes.passed(name, column)) is None:
            continue
        signs = [sign.key for sign in failures.status_signs(name, column)] * failures.is_status(name, column)
        limits = outcomes.limits_behind(good, results)
        has_results = bool(results) and np.mean([np.isfinite(own[~good]).mean() for own in results.values()]) > 0.9
        has_results &= any(len(np.unique(own[~good])) > min(2, (~good).sum() - 1) for own in results.values())
        if limits:
            found.constraints += [limit for limit in limits if limit not in found.constraints]
            found.overruled += signs
            found.reasons[name] = f"It is an outcome: it passes the runs with {listed(limits)}."
            text = f"{name} is an outcome, not an input. It passes the runs with {listed(limits)}: those are feasible."
        elif (
            signs and column.dtype != float and any(in_english(k).startswith("pass") for k in column.dropna().unique())
        ):
            found.overruled += signs
            text = f"{name} passes or fails each run, so it is an outcome. All runs are kept."
        elif signs and has_results and _MAY_BE_A_RESULT.fullmatch(name) and column.dtype == float:
            if name not in stated and "response" not in closed:
                found.roles[name], found.reasons[name] = "response", "It judges runs that all have their results."
                flags = [table[k].to_numpy() for k in responses if k not in results and table[k].to_numpy()[good].all()]
                if not (flags and (np.logical_and.reduce(flags) == good).all()):
                    why = f"The runs without {name} have results too. If it is ignored, they are left out as failed."
                    found.questions.append(ReadingQuestion((name,), ("response", "ignored"), why))
                found.notes = [left for note in found.notes if (left := _without(note, name))]
            elif name not in stated:
                found.overruled += signs
            continue
        else:
            continue
        found.notes = [*(left for note in found.notes if (left := _without(note, name))), Note("role", (name,), text)]


def _doubt_statuses(found: _Decisions, table: pd.DataFrame) -> None:
    """A status does not mean failure if some results exist only in the runs that have it."""
    statuses = [name for name in table if found.roles[name] == "ignored" and failures.is_status(name, table[name])]
    for sign in (sign for name in statuses for sign in failures.status_signs(name, table[name])):
        present = table[[name for name in table if found.roles[name] == "response"]].notna()
        has_all = present[sign.runs].mean().min() > 0.9
        if has_all and (alone := present.columns[~present[~sign.runs].any()].tolist()) and not sign.runs.all():
            found.overruled.append(sign.key)
            text = f"{sign.runs.sum():,} runs {sign.description}, but were kept: only they have {listed(alone, 3)}."
            found.notes.append(Note("failed_runs", tuple(alone), text))


def _doubt_counter(found: _Decisions, reading: Reading, guessed: Mapping[str, Guess]) -> str | None:
    """An idle input of a noisy model would look the same, so it is asked."""
    table, marked = reading.table, {*reading.marks, *reading.file_roles}
    marked |= {name for name, *_ in marks_of(list(table), reading.comments)} | {*roles_by_name(list(table))}
    inputs, responses = (table[[k for k in table if found.roles[k] == role]] for role in ("input", "response"))
    for name in (name for name in inputs if name in guessed and name not in marked):
        if counts_repeats(name, inputs, responses.select_dtypes(float)):
            why = "It counts up at each setting, and the results scatter with it in no order, as between repeats."
            found.roles[name], found.reasons[name] = "ignored", why
            found.questions.append(ReadingQuestion((name,), ("ignored", "input"), why))
            return name
    return None


def _without(note: Note, name: str) -> Note | None:
    left = tuple(column for column in note.columns if column != name)
    return Note(note.kind, left, note.text.replace(listed(note.columns), listed(left), 1)) if left else None


def _ask_about_roles(found: _Decisions, table: pd.DataFrame, guesses: Mapping[str, Guess], closed: set[Role]) -> None:
    """One question for neighbours that share their doubt. With the inputs named, no doubt can change an index."""
    variables = [name for name in guesses if guesses[name].role != "ignored" and "input" not in closed]
    if sum(guesses[name].margin < _DOUBTFUL for name in variables) > _MOST_APART:
        variables.sort(key=lambda name: (guesses[name].margin < _DOUBTFUL, guesses[name].role))
    for role, neighbours in groupby(variables, lambda name: guesses[name].margin < _DOUBTFUL and guesses[name].role):
        if not role:
            continue
        names = tuple(neighbours)
        can_respond = "response" not in closed and all(table[name].dtype == float for name in names)
        other: Use = "response" if can_respond else "ignored"
        sides = guesses[names[0]].reasons[:1], guesses[names[0]].against[:1]
        subject = f"Of {names[0]}: " if names[1:] else ""
        why = f"{subject}{sides[0][0]}, but {sides[1][0]}" if all(sides) else "nothing in the runs tells"
        answers: tuple[Use, ...] = ("input", other) if role == "input" else (other, "input")
        found.questions.append(ReadingQuestion(names, answers, _sentence([why])))


def _leave_out_unnamed(found: _Decisions, table: pd.DataFrame, stated: Mapping[str, Use], closed: set[Role]) -> None:
    by_role = {role: [k for k in table if found.roles[k] == role and k not in stated] for role in ("input", "response")}
    if texts := [name for name in by_role["response"] if table[name].dtype != float]:
        said = {name for note in found.notes for name in note.columns}
        if unsaid := [name for name in texts if name not in said]:
            text = f"Set aside {listed(unsaid)}: it came out of the runs, and a response must be a number."
            found.notes.append(Note("role", tuple(unsaid), text))
        found.roles.update(dict.fromkeys(texts, "ignored"))
    for role, every in by_role.items():
        names = tuple(name for name in every if found.roles[name] == role)
        seem = f"look like {role}s" if names[1:] else f"looks like {'an input' if role == 'input' else 'a response'}"
        if names and role in closed:
            found.roles.update(dict.fromkeys(names, "ignored"))
            found.reasons.update(dict.fromkeys(names, f"It is not among the {role}s that were named."))
            text = f"Ignored {listed(names)}, which {seem}, since the {role}s were named."
            found.notes.append(Note("role", names, text))
