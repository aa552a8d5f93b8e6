"""Correlation and regression measures, and whether a straight line can be trusted."""

from typing import Any

from sensiscope import findings
from sensiscope.estimators.correlation import ENOUGH_R2, MEASURES, Correlation
from sensiscope.results import bounded_text
from sensiscope.wording import DASH
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import correlation
from sensiscope_dashboard.view import Page, View

_TABLES = {
    "Correlations": ("pearson", "spearman", "quadratic"),
    "Partial correlations (PCC) and standardised regression coefficients (SRC)": ("pcc", "prcc", "src", "srrc"),
}


def render(view: View) -> list[Any]:
    result: Correlation = view.need("correlation")
    fit = (
        f"R² is {result.r2:.3f} for the values and {result.rank_r2:.3f} for their ranks."
        if result.r2 is not None
        else ""
    )
    notes = [note for note in result.notes if note.kind != "warning"]
    bars = (
        graph(view, correlation.anova(view.look, view.response, result), "Linear ANOVA")
        if any(result.anova.values())
        else None
    )
    return [
        blocks.finding(
            findings.correlation(view.response, result),
            result.warning,
            after=controls.link("See the Sobol' indices", view.link("contributions")) if result.warning else None,
        ),
        _heat_map(view, result),
        blocks.notice(blocks.bullets(notes)) if notes else None,
        blocks.card(
            "Linear ANOVA", bars, about="Each slope of the linear fit times its input's range, with its 95% interval."
        )
        if bars
        else None,
        *(
            blocks.card(
                title, _table(title, result, measures), about=f"With 95% intervals. {fit if 'src' in measures else ''}"
            )
            for title, measures in _TABLES.items()
        ),
        blocks.how_to_read(
            "Pearson measures a straight line and Spearman any steady rise or fall. Quadratic also sees a parabola, "
            "and has no sign.",
            "PCC is the correlation once the other inputs' linear effects are taken out. SRC is the slope in "
            "standard deviations; with independent inputs its square is the input's share of the variance. PRCC and "
            "SRRC are the same on ranks.",
            f"All of them rank the inputs only if R² is high, above {ENOUGH_R2} or so. Otherwise an input can matter "
            "much and correlate with nothing.",
        ),
    ]


def _heat_map(view: View, result: Correlation) -> Any:
    several = len(view.nearby_responses) > 1
    options = {
        "all": "All measures, this response",
        **{key: f"{title}, all responses" for key, title in MEASURES.items()},
    }
    measure = view.choice("measure", options)
    columns = {title: getattr(result, key) for key, title in MEASURES.items()}
    if measure != "all":
        found = {name: view.outcome("correlation", name) for name in view.nearby_responses}
        columns = {name: getattr(other, measure) for name, other in found.items() if isinstance(other, Correlation)}
    names = (
        sorted(
            result.ranked,
            key=lambda name: -max((abs(e.value) for c in columns.values() if (e := c.get(name))), default=0),
        )
        if measure != "all"
        else result.ranked
    )
    leading = f"The {correlation.ROWS} leading of {len(names)} inputs. " if len(names) > correlation.ROWS else ""
    return blocks.card(
        "Correlation and regression coefficients",
        graph(view, correlation.heat_map(view.look, names[: correlation.ROWS], columns), "Correlation heat map"),
        blocks.response_pager(view) if measure != "all" else None,
        beside=controls.select(view, "measure", "Show", options, 300, className="inline") if several else None,
        about=f"{leading}SRC is the standardised regression coefficient, PCC the partial correlation, and SRRC and "
        "PRCC the same on ranks. A faint number could be 0.",
    )


def _table(title: str, result: Correlation, measures: tuple[str, ...]) -> Any:
    rows: list[list[Cell]] = [
        [name, *((bounded_text(e := getattr(result, key)[name]), e) for key in measures)] for name in result.ranked
    ]
    header = ["Input", *(MEASURES[key] for key in measures)]
    if "pearson" in measures:
        header.append("Linear ANOVA")
        for name, row in zip(result.ranked, rows, strict=True):
            row.append((str(result.anova[name] or DASH), result.anova[name]))
    return table(title, header, rows)


PAGE = Page("correlation", "Correlation", render)
