"""An optimiser on the model: the fronts that it finds with all inputs and with the leading ones, and how soon."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from sensiscope.improvement import fronts
from sensiscope.improvement.fronts import REPEATS, Searches
from sensiscope.limits import ROWS
from sensiscope.reliability.limit_state import LimitState
from sensiscope.study import Study
from sensiscope.wording import DASH, counted, number, percent
from sensiscope.workspace import model_queries, running
from sensiscope_dashboard.components import blocks, controls, model_runs
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, csv_download, table
from sensiscope_dashboard.figures import trade_offs as figures
from sensiscope_dashboard.view import Done, Order, View, action

_USUAL_RUNS, _NEARLY = 5_000, 0.95
_TITLE = "What an optimiser finds"


def limit_on(study: Study, name: str) -> tuple[str, float] | None:
    """The sign and the number of a plain constraint."""
    limits = (LimitState.parse(text, study.vocabulary).threshold for text in study.constraints_on(name))
    return next((limit[1:] for limit in limits if limit and limit[0] == name), None)


def card(view: View, aims: dict[str, int], fixed: dict[str, Any]) -> Any:
    """``aims`` has 1 for a response of which less is better."""
    study, plan = view.study, view.study.plan
    if not plan or plan.exported or not {*aims, *fixed} <= set(study.table):
        return None
    asked = {"kind": "fronts", "aims": [*map(list, aims.items())], "at": fixed}
    earlier = [own for own in model_queries.asked(view.workspace.studies, view.id, "fronts") if own == own | asked]
    usual = earlier[0]["runs"] if earlier else int(np.clip(5 * study.runs, fronts.FEWEST_RUNS, _USUAL_RUNS))
    runs = int(view.number("search", usual, fronts.FEWEST_RUNS, ROWS // (2 * REPEATS)))
    answer = model_queries.answer(view.workspace.studies, view.id, asked | {"runs": runs})
    if not answer and (view.is_fixed or view.is_printed):
        return None
    free = len(set(plan.space.random) - set(fixed))
    titles = {"all": f"All {len(plan.space.random)} inputs", "leading": f"The leading {free}"}
    about = f"NSGA-II on the model, {REPEATS} times with all inputs free, and {REPEATS} times with the leading {free}."
    label = f"Optimise ({counted(2 * REPEATS * runs, 'run')})"
    form = controls.row(
        controls.number(view, "search", "Runs per search", fronts.FEWEST_RUNS, ROWS // (2 * REPEATS)),
        None if answer else controls.button(label, search_fronts, asked, disabled=model_runs.is_running(view)),
    )
    if not answer:
        wait = view.workspace.forecast(plan, 2 * REPEATS * runs, view.workspace.resources)
        return blocks.card(_TITLE, form, blocks.quiet(wait), about=about)
    found, limit = {title: Searches(**answer[key]) for key, title in titles.items()}, limit_on(study, [*aims][1])
    drawn = figures.searched_fronts(view.look, [*aims], found, limit and limit[1])
    about += (
        f" Lines are the median search; bands and brackets span all {REPEATS}. The {study.runs:,} runs that ranked "
        "the inputs are not counted, and constraints are not applied."
    )
    if failed := sum(searches.failed for searches in found.values()):
        about += f" {counted(failed, 'run')} failed, and counted as the worst."
    return blocks.card(
        _TITLE,
        html.P(_comparison(found[titles["all"]], found[titles["leading"]], free)),
        blocks.columns(
            graph(view, drawn, "Optimised fronts"),
            graph(view, figures.search_progress(found), "Progress of the search"),
        ),
        _summary(view, aims, found, limit),
        _designs(view, [*aims, *plan.inputs], found),
        beside=None if view.is_fixed else form,
        about=about,
    )


def _comparison(everything: Searches, leading: Searches, free: int) -> str:
    ends = [float(np.median(own.areas, axis=0)[-1]) for own in (everything, leading)]
    level = _NEARLY * min(ends)
    slow, quick = (own.runs_to(level) or own.runs[-1] for own in (everything, leading))
    return (
        f"To reach {percent(level)} of the best hypervolume takes {counted(quick, 'run')} with the leading "
        f"{counted(free, 'input')}, and {slow:,} with all. After {leading.runs[-1]:,} runs they are at "
        f"{ends[1]:.1%} and {ends[0]:.1%}."
    )


def _spanned(values: list[float], words: Any) -> Cell:
    if not np.isfinite(values).all():
        return f"In {np.isfinite(values).sum()} of {len(values)} searches" if np.isfinite(values).any() else DASH, None
    return f"{words(np.median(values))} ({words(min(values))} to {words(max(values))})", float(np.median(values))


def _summary(view: View, aims: dict[str, int], found: dict[str, Searches], limit: tuple[str, float] | None) -> Any:
    (across, sign), (up, _) = aims.items()

    def best_within(front: list[list[float]]) -> float:
        assert limit
        meeting = [row[0] for row in front if (row[1] >= limit[1] if ">" in limit[0] else row[1] <= limit[1])]
        return (min if sign > 0 else max)(meeting, default=np.nan)

    rows: list[list[Cell]] = [
        [
            title,
            _spanned([own[-1] for own in searches.areas], "{:.1%}".format),
            *([_spanned([*map(best_within, searches.fronts)], number)] if limit else []),
        ]
        for title, searches in found.items()
    ]
    header = ["Free", "Hypervolume", *([f"Best {across} with {up} {limit[0]} {limit[1]:g}"] if limit else [])]
    return table("Searches", header, rows)


def _designs(view: View, names: list[str], found: dict[str, Searches]) -> Any:
    if view.is_printed:
        return None
    space = running.plan_of(view.stored).space
    parts = [pd.DataFrame(own.typical, columns=names).assign(search=title) for title, own in found.items()]
    designs = pd.concat(parts, ignore_index=True)
    designs = designs.assign(**space.arguments(designs[space.names].to_numpy()))
    return controls.row(csv_download("Download the designs on these fronts", designs, "Fronts"))


@action
def search_fronts(order: Order) -> Done:
    runs = model_runs.whole_number(order.text("search"), "The number of runs")
    question = {"kind": "fronts", "aims": order.key["aims"], "at": model_runs.as_asked(order.key["at"]), "runs": runs}
    fronts.budget(running.plan_of(order.view.stored).space, question["at"], runs)
    order.view.workspace.start_run(order.view.id, question)
    return Done(go_to=order.view.link(search=runs))
