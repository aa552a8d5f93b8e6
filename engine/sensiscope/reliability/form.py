"""The first-order reliability method: a plane through the nearest point of failure stands for the limit state."""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy import special

from sensiscope.notes import Note
from sensiscope.reliability import closed_form
from sensiscope.reliability.design_points import DesignPoint, OutOfRunsError, Search, curvatures, search_all
from sensiscope.reliability.oracle import Oracle
from sensiscope.reliability.result import FailureCurve, Probability, Reliability, beta_of
from sensiscope.results import estimates
from sensiscope.wording import counted, listed, number

_CHECK = "Check it with the method subset."
_CURVES = 12


def searches_of(oracle: Oracle) -> list[Search]:
    """One for each alternative way to fail, since the least of their margins has corners."""
    dimensions = len(oracle.space.random)
    if not oracle.limit:
        oracle.margins(np.zeros((1, dimensions)))
    parts = oracle.limit.root.parts if oracle.limit else [None]
    return [Search(partial(oracle.margins, part=part), dimensions) for part in parts]


def form(oracle: Oracle, seed: int) -> Reliability:
    searches, space = searches_of(oracle), oracle.space
    found = search_all(searches, seed)
    if not found:
        problem = next((search.problem for search in searches if search.problem), "its budget of runs was spent")
        warning = f"FORM has not converged: {problem}. Use the method subset, which needs no gradient."
        return Reliability(fails=oracle.fails, method="form", runs=0, pf=None, beta=None, warnings=[warning])
    search, point = found[0]
    pf, warnings = _range(oracle, searches, found)
    betas = [point.beta, *(np.clip(beta_of(end), -9, 12) for end in (pf.low, pf.high))]
    measures = np.array([closed_form.indices(beta, point.alpha, space.factor) for beta in betas])
    first, total = (estimates(space.random, m[0], m.min(axis=0), m.max(axis=0)) for m in measures.transpose(1, 0, 2))
    weights = special.ndtr(-np.abs([other.beta for _, other in found]))
    return Reliability(
        fails=oracle.fails,
        method="form",
        runs=0,
        pf=pf,
        beta=point.beta,
        alpha=dict(zip(space.random, closed_form.importances(point.alpha, space.factor).tolist(), strict=True)),
        design_point=dict(zip(space.names, space.from_normal(point.scores[None])[0].tolist(), strict=True)),
        first=first,
        total=total,
        regions=(weights / weights.sum()).tolist(),
        warnings=warnings,
        given=_given(oracle, point),
        notes=(
            Note(
                "method",
                oracle.columns,
                f"FORM converged, and searched from {counted(search.starts, 'start')}. It draws no sample, so its "
                "intervals are not statistical: they reach as far as curvature and other design points would move it.",
            ),
        ),
    )


def _range(
    oracle: Oracle, searches: list[Search], found: list[tuple[Search, DesignPoint]]
) -> tuple[Probability, list[str]]:
    (search, point), *others = found
    value, warnings, curved = float(special.ndtr(-point.beta)), [], None
    with suppress(OutOfRunsError):
        curved = closed_form.second_order(point.beta, curvatures(search.margins_at, point))
    ends = [value / 10, value * 10] if curved is None else [value, value * (curved / value) ** 1.5]
    if curved is None and oracle.left > 4 * search.dimensions:
        warnings.append(f"The limit state bends so much, or is so rough, that a plane is a poor guide. {_CHECK}")
    elif curved and not 0.8 < curved / value < 1.25:
        warnings.append(f"The limit state is curved: to second order the probability is {number(curved, 2)}. {_CHECK}")
    if others:
        more = sum(float(special.ndtr(-abs(other.beta))) for _, other in others)
        ends.append(max(ends) * (1 + more / value) if point.beta > 0 else value - more)
        ends += [value + more] * (len(searches) > 1)
        which = "is a second design point" if len(others) == 1 else f"are {len(found)} design points: the others lie"
        warnings.append(
            f"There {which} at β = {listed(f'{other.beta:.2f}' for _, other in others)}. The probability and the "
            f"indices are those of the nearest region of failure alone. {_CHECK}"
        )
    nearest = min([*oracle.crashes, *(other.nearest_failure for other in searches)])
    if 0 < nearest + 0.05 < point.beta:
        ends.append(2 * float(special.ndtr(-nearest)))
        warnings.append(f"A run only {nearest:.2f} from the median failed or crashed, so β may be lower. {_CHECK}")
    if lost := [other.problem for other in searches if other.problem and not other.found]:
        warnings.append(f"For one of the ways to fail, FORM has not converged: {lost[0]}. {_CHECK}")
    if not all(other.complete for other in searches) or (curved is None and oracle.left <= 4 * search.dimensions):
        warnings.append("The budget ran out before the checks for curvature and other design points. Raise it.")
    return Probability(value, max(min(ends), 0.0), min(max(ends), 1.0)), warnings


def _given(oracle: Oracle, point: DesignPoint) -> dict[str, FailureCurve]:
    space, curves = oracle.space, {}
    correlations = space.factor @ point.alpha
    for column in np.argsort(-np.abs(correlations), kind="stable")[:_CURVES]:
        name, correlation = space.random[column], correlations[column]
        if name in space.marginals:
            centre = point.beta * correlation
            scores = np.linspace(min(centre - 1.5, -2.5), max(centre + 1.5, 2.5), 60)
            given = special.ndtr((correlation * scores - point.beta) / np.sqrt(max(1 - correlation**2, 1e-12)))
            curves[name] = FailureCurve(space.marginals[name].from_normal(scores).tolist(), *[given.tolist()] * 3)
    return curves
