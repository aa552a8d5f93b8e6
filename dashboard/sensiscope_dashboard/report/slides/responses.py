"""The slide on one response, history or field."""

from typing import Any

import numpy as np

from sensiscope.estimators.effects import Effects
from sensiscope.estimators.fields import Field
from sensiscope.results import Estimate
from sensiscope.review.matrix import Inputs, named
from sensiscope.review.whole import Review
from sensiscope.sobol.result import Sobol
from sensiscope_dashboard.figures.style import Look
from sensiscope_dashboard.report.slides.charts import AXIS_ROOM, curve_chart, index_chart
from sensiscope_dashboard.report.slides.deck import LEFT, WIDTH, Deck, add_note, put
from sensiscope_dashboard.report.slides.overview import GRADE_COLOURS
from sensiscope_dashboard.report.slides.text import QUIET, Words

_MOST_BARS, _MOST_CURVES = 8, 3
_CAPTIONS, _CHARTS, _HEIGHT, _VERDICT = 100, 130, 322, 462


def add_response(deck: Deck, look: Look, review: Review, name: str) -> None:
    found, effects, said = review.indices[name], review.curves.get(name), look.naming.said
    if not isinstance(found, Sobol | Field):
        slide = deck.slide(f"There are no indices for {look.short(name)}.")
        put(slide, Words(said(review.sentence(name))), (LEFT, _CAPTIONS, WIDTH, _HEIGHT), 16)
        return
    slide, width, step = deck.slide(said(review.sentence(name))), WIDTH, " ".join(found.reasons[:1])
    if isinstance(found, Sobol):
        step = f"Next step: {found.next_step}"
        leaders = [inputs[0] for inputs in dict.fromkeys(map(found.together, found.drivers))]
        if isinstance(effects, Effects) and (drawn := [k for k in leaders if k in effects.curves][:_MOST_CURVES]):
            width = 290 if drawn[2:] else 380
            _add_curves(slide, look, name, effects, drawn, LEFT + width + 16)
    _add_indices(slide, look, found, width)
    verdict = Words(f"Verdict: {found.verdict}", GRADE_COLOURS[found.verdict], is_bold=True)
    put(slide, verdict, (LEFT, _VERDICT, 146, 32), 12)
    put(slide, Words(said(step)), (LEFT + 150, _VERDICT, WIDTH - 150, 36), 12)
    add_note(slide, "\n".join(map(said, found.reasons)))


def _add_indices(slide: Any, look: Look, found: Sobol | Field, width: float) -> None:
    def share(measure: str, name: str) -> Estimate | None:
        return found.joint(measure, name) if isinstance(found, Sobol) else getattr(found, measure)[name]

    ranked: list[Inputs] = [found.together(name) if isinstance(found, Sobol) else (name,) for name in found.ranked]
    shown = list(dict.fromkeys(ranked))[:_MOST_BARS]
    titles = {"first": "First order"} | ({} if found.dependent else {"total": "Total"})
    if isinstance(found, Sobol) and found.stacked is found.shapley:
        titles = {"shapley": "Shapley effect"}
    measures = {title: own for k, title in titles.items() if any(own := [share(k, inputs[0]) for inputs in shown])}
    if not measures:
        return
    what = "{} (solid) and {} (pale)".format(*measures).capitalize() if len(measures) > 1 else next(iter(measures))
    what += ", weighted by the variance at each place or step" * isinstance(found, Field)
    cut = f" The {len(shown)} largest of {len(set(ranked))}." * (len(shown) < len(set(ranked)))
    put(slide, Words(f"{what}, with 95% intervals.{cut}", QUIET), (LEFT, _CAPTIONS, width, 28), 11)
    labels = [named(tuple(map(look.short, inputs))) for inputs in shown]
    index_chart(slide, (LEFT, _CHARTS, width, _HEIGHT), labels, [look.colours[k[0]] for k in shown], measures)


def _add_curves(slide: Any, look: Look, response: str, effects: Effects, names: list[str], left: float) -> None:
    curves, room = [effects.curves[name] for name in names], LEFT + WIDTH - left
    held = [curve.alone for curve in curves if curve.alone is not None]
    values = np.concatenate([[0.0], *held, *(end for curve in curves for end in (curve.low, curve.high))])
    caption = "Effects about the mean, with 95% limits."
    caption += " Dashed: with the other inputs held." * bool(held)
    put(slide, Words(caption, QUIET), (left, _CAPTIONS, room, 28), 11)
    up, scale = f"Effect on {look.study.label(response)}", (float(np.nanmin(values)), float(np.nanmax(values)))
    for name, curve in zip(names, curves, strict=True):
        width = (room - AXIS_ROOM) / len(names) + AXIS_ROOM * bool(up)
        curve_chart(
            slide, (left, _CHARTS, width, _HEIGHT), curve, look.colours[name], look.study.label(name), up, scale
        )
        left, up = left + width, ""
