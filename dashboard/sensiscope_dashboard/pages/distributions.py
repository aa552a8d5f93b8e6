"""Which distribution fits a column."""

from typing import Any

import numpy as np

from sensiscope import findings
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.fits import DistributionFit, Fits
from sensiscope.results import Unavailable
from sensiscope.wording import number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.rules import tail_card
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import distribution
from sensiscope_dashboard.view import Page, View

_LEVELS = {"0.01": "1%", "0.05": "5%", "0.1": "10%"}


def render(view: View) -> list[Any]:
    study = view.study
    options = [name for name in (*study.responses, *study.inputs, *study.ignored) if not study.is_text(name)]
    if not options:
        raise NotApplicableError("No column holds numbers.")
    column = view.choice("column", options, view.response if study.responses else None)
    level = float(view.choice("level", _LEVELS, "0.05"))
    pickers = [
        controls.select(view, "column", "Column", options, 310),
        controls.select(view, "level", "Test level", _LEVELS, 170),
    ]
    result = view.outcome("fits", column)
    if not isinstance(result, Fits):
        words = result.reason if isinstance(result, Unavailable) else f"Fitting distributions to {column}…"
        return [
            blocks.finding(words),
            blocks.card(None, controls.bar(*pickers), None if result else blocks.placeholder()),
        ]
    fits = {fit.family: fit for fit in result.fits}
    families = {"best": f"Best: {result.fits[0].family}", **{family: family for family in fits}}
    fit = fits.get(view.choice("family", families), result.fits[0])
    ordered = np.sort(study.drawn(column)[np.isfinite(study.drawn(column))])
    drawn = (view.look, column, ordered, fit)
    with np.errstate(all="ignore"):
        moments = (
            f"mean {number(float(fit.distribution.mean()))}, standard deviation {number(float(fit.distribution.std()))}"
        )
    passes = any((other.p_value or 0) > level for other in result.fits)
    implied = "" if fit.family == "normal" else f" That gives {moments}."
    rows = [_row(other, result.fits[0], level) for other in result.fits]
    return [
        blocks.screen(
            blocks.finding(
                findings.best_fit(column, result, level),
                "By the Kolmogorov-Smirnov test." if fit.p_value is not None else None,
                "“Not rejected” does not mean “true”: trust a fit least in its tails." if passes else None,
                *result.notes,
            ),
            blocks.card(
                None,
                controls.bar(
                    *pickers,
                    controls.select(view, "family", "Family", families, 240),
                    controls.scale_switch(view, [column]),
                ),
                graph(view, distribution.histogram(*drawn), "Histogram and density", fills=True),
                blocks.quiet(f"{fit.family.capitalize()} with {fit.parameters_text}.{implied}"),
            ),
        ),
        tail_card(view, column) if column in study.responses else None,
        blocks.columns(
            blocks.card(
                "Cumulative distribution", graph(view, distribution.cumulative(*drawn), "Cumulative distribution")
            ),
            blocks.card("Q-Q plot: quantile against quantile", graph(view, distribution.quantiles(*drawn), "Q-Q plot")),
        ),
        blocks.card(
            "All families",
            table(
                "Fits",
                ["Family", "Parameters", "Kolmogorov-Smirnov statistic", "p-value", "Test", "BIC above best"],
                rows,
            ),
            about="Best first, by BIC. The statistic is the largest gap between the two cumulative distributions.",
        ),
        blocks.how_to_read(
            "The Kolmogorov-Smirnov test takes the largest gap between the runs' cumulative distribution and the "
            "fitted one. The p-value is how often a sample from that very family, fitted in the same way, shows so "
            "large a gap; it comes from 999 simulated samples.",
            "With many runs the test rejects everything, since no family is exact. BIC still ranks them: a family "
            "within 2 of the best is as good, and one 10 above is clearly worse. In the quantile plot, points that "
            "leave the line at an end show a tail that the fit gets wrong.",
        ),
    ]


def _row(fit: DistributionFit, best: DistributionFit, level: float) -> list[Cell]:
    test = "not valid: ties" if fit.p_value is None else "rejected" if fit.p_value <= level else "not rejected"
    above = fit.bic - best.bic
    return [
        fit.family,
        fit.parameters_text,
        (number(fit.ks), fit.ks),
        (fit.p_text, fit.p_value),
        test,
        (f"{above:,.1f}", above),
    ]


PAGE = Page("distributions", "Distributions", render)
