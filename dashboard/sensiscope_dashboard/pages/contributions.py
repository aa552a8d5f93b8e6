"""Sobol' indices: each input's part of the variance, alone and with others."""

from typing import Any

from sensiscope import findings
from sensiscope.results import Unavailable, bounded_text, index_text
from sensiscope.sobol.methods import METHODS
from sensiscope.sobol.result import Sobol
from sensiscope.study.along import subject_of
from sensiscope.wording import shortened
from sensiscope_dashboard.components import blocks, controls, trust
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import shares
from sensiscope_dashboard.view import Page, View


def render(view: View) -> list[Any]:
    results = view.best_indices(view.nearby_responses)
    indices, bars = results[view.response], _bars(view, results)
    if not isinstance(indices, Sobol):
        return [blocks.finding(indices.reason if indices else f"Working out what drives {view.response}…"), bars]
    dots = graph(view, shares.first_against_total(view.look, indices), "First-order and total indices")
    leading = "The 15 leading inputs. " if len(indices.first) > 15 else ""
    gap = (
        "With dependent inputs, first order can exceed total, and pairs have no index."
        if indices.dependent
        else "A gap between them is interaction."
    )
    return [
        blocks.finding(findings.drivers(subject_of(view.study, view.response), indices), *findings.details(indices)),
        bars,
        blocks.columns(
            blocks.card("First-order and total Sobol' indices", dots, about=f"{leading}With 95% intervals. {gap}"),
            _interactions(view, indices),
        ),
        blocks.columns(
            blocks.card(["Verdict ", blocks.verdict_badge(view, indices)], *trust.verdict(view, indices)),
            _predictions(view, indices),
        ),
        blocks.card(f"Sobol' indices of {view.response}", *_tables(indices), about="With 95% intervals."),
        trust.why_wide(view, indices),
        trust.offer(view, indices),
        _estimators(indices),
        _comparison(view),
        blocks.how_to_read(
            "The first-order index is the share of the variance that an input causes alone: fix the input, and that "
            "much goes on average. The total index adds all its interactions: an input whose total is near 0 can be "
            "fixed at any value.",
            "In the bar, first-order indices, interactions and the unexplained rest add up to the whole. Totals "
            "overlap, so they are scaled to fit.",
            "If inputs depend on each other, first-order indices overlap too. The bar then shows Shapley effects, "
            "which share out what the inputs have in common.",
            "An interval's terms are what each cause could do alone. Most are independent and add in squares, so the "
            "largest decides; what is unexplained can only raise an index, and goes on top.",
        ),
    ]


def _bars(view: View, results: dict[str, Sobol | Unavailable | None]) -> Any:
    scale = view.choice("scale", shares.SCALES)
    found = {name: indices for name, indices in results.items() if isinstance(indices, Sobol)}
    remarks = [
        result.reason for name, result in results.items() if isinstance(result, Unavailable) and name != view.response
    ]
    if scale == "total" and any(not any(indices.total.values()) for indices in found.values()):
        remarks.append("Bins give no total indices, so their bars show first-order ones.")
    if any(indices.dependent and indices.stacked is indices.first for indices in found.values()):
        remarks.append(
            "The inputs depend on each other, so these first-order indices overlap and may have been scaled to fit."
        )
    marks = {
        name: "quick" if blocks.is_preliminary(view, r) else "" if r.verdict == "reliable" else r.verdict
        for name, r in found.items()
    }
    labels = [shortened(view.look.short(name), 30) + (f" ({mark})" if mark else "") for name, mark in marks.items()]
    return blocks.card(
        "Sobol' indices of each response",
        graph(view, shares.stacked(view.look, found, scale, labels), "Stacked contributions") if found else None,
        blocks.quiet(" ".join(remarks)) if remarks else None,
        blocks.response_pager(view),
        beside=controls.row(controls.segments(view, "scale", "Scale", shares.SCALES), blocks.method_picker(view)),
    )


def _interactions(view: View, indices: Sobol) -> Any:
    if not any(pair.value >= 0.005 and pair.low > 0 for pair in indices.second):
        return None
    about = "What a pair adds beyond its two first-order indices."
    return blocks.card(
        "Interactions: second-order indices",
        graph(view, shares.interactions(view.look, indices), "Interactions"),
        about=about,
    )


def _predictions(view: View, indices: Sobol) -> Any:
    if not (surrogate := indices.surrogate):
        return None
    figure = shares.held_out(view.look, view.response, indices.rows, surrogate.out_of_fold)
    return blocks.card(
        "Out-of-fold predictions",
        graph(view, figure, "Out-of-fold predictions"),
        about="Each run, predicted by a surrogate that never saw it.",
        beside=controls.scale_switch(view, [view.response]),
    )


def _tables(indices: Sobol) -> list[Any]:
    rows: list[list[Cell]] = [[name, *((index_text(e), e) for e in row)] for name, row in indices.table().items()]
    tables = [table("Sobol indices", ["Input", "First order", "Total", "Shapley"][: 3 + indices.dependent], rows)]
    for order, heading, found in (("Second", "Pair", indices.second), ("Third", "Triple", indices.third)):
        rows = [[" × ".join(p.inputs), (index_text(p.estimate), p.estimate)] for p in found if p.value >= 0.005]
        if rows:
            tables.append(table(f"{order}-order indices", [heading, f"{order} order"], rows))
    return [*tables, blocks.quiet(findings.parts(indices)) if indices.second and indices.unexplained else None]


def _estimators(indices: Sobol) -> Any:
    if not indices.estimators:
        return None

    def half(kind: str, title: str) -> Any:
        found = {
            key.partition(": ")[2]: by_input for key, by_input in indices.estimators.items() if key.startswith(kind)
        }
        rows: list[list[Cell]] = [
            [name, *((bounded_text(by_input[name]), by_input[name]) for by_input in found.values())]
            for name in indices.ranked
        ]
        return table(f"{title} by estimator", [title, *found], rows)

    about = (
        "As they came out, so noise can put one below 0 or above its total. The indices above are Saltelli's first "
        "order and Jansen's total, kept in their range."
    )
    return blocks.card("The six estimators", half("first", "First order"), half("total", "Total"), about=about)


def _comparison(view: View) -> Any:
    if view.is_printed and not view.text("compare"):
        return None
    if not view.text("compare"):
        about = "Methods that rest on different assumptions should agree within their intervals."
        return blocks.card(
            "Methods side by side",
            beside=controls.link("Compare all methods", view.link(compare="first"), "button"),
            about=about,
        )
    measures = {"first": "First order", "total": "Total"}
    measure = view.choice("compare", measures)
    results = {method: view.outcome("sobol", method=method) for method in view.methods}
    found = {
        method: indices
        for method, indices in results.items()
        if isinstance(indices, Sobol) and any(getattr(indices, measure).values())
    }
    rows: list[list[Cell]] = [
        [METHODS[method].title, r.verdict, (index_text(r.unexplained), r.unexplained)]
        if isinstance(r, Sobol)
        else [METHODS[method].title, getattr(r, "reason", "being computed"), ("", None)]
        for method, r in results.items()
    ]
    return blocks.card(
        "Methods side by side",
        graph(view, shares.methods_side_by_side(view.look, found, measure), "Methods side by side")
        if found
        else blocks.placeholder(),
        table("Methods", ["Method", "Verdict", "Unexplained"], rows),
        beside=controls.segments(view, "compare", "Index", measures),
    )


PAGE = Page("contributions", "Contributions", render)
