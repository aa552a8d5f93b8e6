"""Step 5. Whether the runs go where the indices assume. A surrogate can fit every run and know nothing of the rest."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from sensiscope.arrays import Matrix, Vector, standardize, subset
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.probability.marginals import Empirical, quantile
from sensiscope.probability.sums import constant_sums
from sensiscope.sobol.indices import Grade, Indices, Reason
from sensiscope.sobol.input_model import InputModel
from sensiscope.wording import listed, number, percent

_MOST_INPUTS = 12
_MOST_RUNS = 2_000
_FEWEST_SETTINGS = 30
_UNCOVERED, _UNCOVERED_BY_A_SURFACE = 0.25, 0.5
"""The shares of a declared distribution that may lie beyond the runs. Levels at ±1 deviation leave a third."""
_BRIDGED = 0.1
"""A gap between runs that holds less is no worse than the spacing of a small sample."""
_COVER = "Add runs that cover the declared distributions, or check the declarations and their units under Setup."


def design_checks(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    resample = "Add runs in which all inputs vary at once, such as a Latin hypercube."
    if _is_one_at_a_time(sample.x):
        text = "The runs vary one input at a time, so they show no interaction and nothing away from their base point."
        yield Reason(text, "unreliable", resample)
    elif pairs := _confounded_pairs(input_model, indices.first.value):
        text = f"This design cannot tell the interaction of {listed(pairs[0])} from the effect of another input."
        yield Reason(f"{text} The indices assume that there is none.", "indicative", resample)
    yield from _of_structure(input_model)
    uncovered = uncovered_shares(input_model) if indices.surrogate else {}
    if uncovered:
        most = dict.fromkeys(_on_levels(input_model), _UNCOVERED_BY_A_SURFACE)
        grade: Grade = "unreliable" if any(s > most.get(k, _UNCOVERED) for k, s in uncovered.items()) else "indicative"
        share = percent(max(uncovered.values()))
        text = f"Up to {share} of the declared distribution of {listed(uncovered)} lies beyond the runs or in a gap."
        spans = f" {_spans(input_model, max(uncovered, key=uncovered.__getitem__))}" if grade == "unreliable" else ""
        yield Reason(f"{text} The surrogate guesses there.{spans}".rstrip(), grade, _COVER)
    if indices.surrogate and input_model.few_levels:
        yield _of_few_levels(input_model, indices)
    excused = {*uncovered, *(_on_levels(input_model) if indices.surrogate else ())}
    if names := [name for name in input_model.contradicted if name not in excused]:
        text = f"The runs do not follow the declared distribution of {listed(names)}."
        if indices.surrogate:
            yield Reason(f"{text} The indices refer to the declared one.", "indicative", _COVER)
        else:
            step = "Choose the method auto for indices under the declared distributions."
            yield Reason(f"{text} This method gives the indices of the runs as they are.", "indicative", step)


def _of_structure(input_model: InputModel) -> Iterator[Reason]:
    """What the indices refer to, where the runs are no plain sample."""
    sample, marginals = input_model.sample, input_model.marginals

    def named(columns: Iterable[int]) -> str:
        return listed(sample.names[column] for column in columns)

    levels = [
        k
        for k, own in enumerate(marginals)
        if getattr(own, "kind", "") == "discrete" and own.source != "declared" and not input_model.crossed
    ]
    if input_model.screening_levels:
        yield Reason(
            f"In a Morris design the levels of {named(input_model.screening_levels)} stand for ranges, and are not a "
            "sample of them. These indices are for the levels alone, which give the ends too much weight.",
            "indicative",
            "Declare the inputs' ranges, under Setup or with --distribution.",
        )
    elif (few := [k for k in levels if len(marginals[k].quadrature[0]) <= FEW_LEVELS]) and sample.weights is None:
        yield Reason(f"The indices are for the levels of {named(few)} that were run, not for the ranges between them.")
    for factor in input_model.crossed:
        count = len(factor.firsts)
        text = f"{named(factor.columns)} were drawn together {count:,} times, and crossed with the other inputs."
        step = f"Add settings of {named(factor.columns)}: at least {_FEWEST_SETTINGS} in all."
        yield Reason(text) if count >= _FEWEST_SETTINGS else Reason(f"{text} That is few.", "indicative", step)
    for block in input_model.blocks:
        for members in constant_sums(sample.x[:, block]):
            columns = [block[k] for k in members]
            if not sample.categorical[columns].any():
                total = float(f"{sample.x[:, columns].sum(axis=1).mean():.3g}")
                text = f"{named(columns)} sum to {total:g}, so none can change alone, and the total index of each is 0."
                yield Reason(text, note="dependence")


def _spans(input_model: InputModel, name: str) -> str:
    """Side by side, they show a slip in a unit or a parameter."""
    sample = input_model.sample
    if name in sample.levels:
        return ""
    values, middle = sample.x[:, sample.names.index(name)], quantile(sample.declared[name], np.array([0.05, 0.95]))
    run, declared = (" to ".join(map(number, ends)) for ends in ((values.min(), values.max()), middle))
    return f"The runs of {name} span {run}, and the middle 90% of its declared distribution {declared}."


def _on_levels(input_model: InputModel) -> list[str]:
    return [input_model.sample.names[column] for column in input_model.few_levels]


def _of_few_levels(input_model: InputModel, indices: Indices) -> Reason:
    """A response surface is everyday practice. It is answered, on an assumption that the runs cannot test."""
    assert indices.surrogate
    levels, names = min(map(len, input_model.few_levels.values())), input_model.sample.names
    text = f"The runs have as few as {levels} levels of {listed(_on_levels(input_model))}, declared as continuous."
    step = "Test what is assumed between the levels: add a few runs there, drawn from the declared distributions."
    if indices.unsettled:
        rough = listed(names[column] for column in indices.unsettled)
        return Reason(f"{text} No smooth curve passes through those of {rough}.", "unreliable", _COVER)
    if not input_model.is_response_surface:
        return Reason(f"{text} The indices assume that the response is smooth between them.", "indicative", step)
    if set(indices.surrogate.weights) - {"pce"}:
        step = "Choose the method auto, which fits a polynomial response surface."
        return Reason(f"{text} This surrogate guesses between them.", "unreliable", step)
    assumed = (
        "The indices assume a response surface: that a polynomial through the levels holds between and beyond them."
    )
    return Reason(f"{text} {assumed}", "indicative", step)


def _is_one_at_a_time(x: Matrix) -> bool:
    """Nearly every run differs from one base point in a single input."""
    x = x[subset(len(x), _MOST_RUNS)]
    changed = np.zeros(len(x), dtype=int)
    for values in x.T:
        levels, counts = np.unique(values, return_counts=True)
        changed += values != levels[counts.argmax()]
    # Independent inputs that seldom change also seldom change together, but then most runs change nothing.
    return bool(x.shape[1] > 1 and changed.mean() > 0.8 and np.mean(changed > 1) < 0.02)


def _confounded_pairs(input_model: InputModel, importance: Vector) -> list[tuple[str, str]]:
    """Leading inputs whose interaction looks, in these runs, exactly like main effects: a saturated design."""
    sample = input_model.sample
    numeric = np.flatnonzero(~sample.categorical)
    if input_model.blocks or len(numeric) > sample.runs / 2:
        return []
    z = standardize(sample.x[np.ix_(subset(sample.runs, _MOST_RUNS), numeric)])
    mains = np.column_stack([np.ones(len(z)), z])
    pairs = list(combinations(np.argsort(-importance[numeric], kind="stable")[:_MOST_INPUTS], 2))
    if not pairs:
        return []
    products = np.column_stack([z[:, a] * z[:, b] for a, b in pairs])
    left = np.mean((products - mains @ np.linalg.lstsq(mains, products)[0]) ** 2, axis=0)
    names = [sample.names[column] for column in numeric]
    return [(names[a], names[b]) for (a, b), share in zip(pairs, left, strict=True) if share < 1e-6]


def uncovered_shares(input_model: InputModel) -> dict[str, float]:
    """For declared inputs, the probability beyond the runs or in a gap between them, where more than chance gives."""
    sample, found = input_model.sample, {}
    for name, marginal in sample.declared.items():
        run = np.unique(sample.x[:, sample.names.index(name)])
        if isinstance(marginal, Empirical):
            beyond = (marginal.values < run[0]) | (marginal.values > run[-1])
            unseen = ~np.isin(marginal.levels, sample.levels[name]) if marginal.levels else beyond
            share = float(marginal.weights[unseen].sum())
        else:
            reached = marginal.probability(run)
            gap = np.diff(reached).max() - 1 / len(reached) if name not in _on_levels(input_model) else 0
            share = float(max(1 - reached[-1] + reached[0], gap * (gap > _BRIDGED)))
        if share > max(0.02, min(12 / len(input_model.draws), 0.5)):
            found[name] = share
    return found
