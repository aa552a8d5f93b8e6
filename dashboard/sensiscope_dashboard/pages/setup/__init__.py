"""Everything about a study that its user can change."""

from typing import Any

from sensiscope.review.whole import subjects_of
from sensiscope.wording import counted
from sensiscope_dashboard.components import blocks, controls, managing, model_runs
from sensiscope_dashboard.components.leaving_out import runs_analysed
from sensiscope_dashboard.components.questions import open_questions
from sensiscope_dashboard.components.upload import drop_zone
from sensiscope_dashboard.pages.setup import inputs, responses
from sensiscope_dashboard.pages.setup.columns import columns_card
from sensiscope_dashboard.view import Page, View


def render(view: View) -> list[Any]:
    study, name = view.study, view.stored.name
    size = (
        f"{counted(len(study.inputs), 'input')}, {counted(len(subjects_of(study)), 'response')} and "
        f"{counted(len(study.settings.constraints), 'requirement') if study.settings.constraints else 'no requirement'}"
    )
    delete = controls.link("Delete study", view.link(delete=view.id), "button danger")
    hint = "More runs with the same columns, or more columns for the same runs."
    saving = (
        "This server is read-only. To change the study, export it as a bundle and open that on your own machine."
        if view.is_fixed
        else "Changes are saved at once, and the results follow."
    )
    return [
        blocks.finding(f"This study has {size}.", saving),
        open_questions(view, study),
        model_runs.more_runs(view),
        model_runs.exchange(view) if study.plan and study.plan.exported else None,
        columns_card(view),
        responses.constraints(view),
        runs_analysed(view),
        blocks.columns(responses.derived(view), responses.failures(view)),
        blocks.columns(responses.noise(view), inputs.groups(view)),
        inputs.distribution_panel(view),
        blocks.card("Add to the study", drop_zone("Drop a file here, or click to choose", hint, view.id))
        if not study.plan
        else None,
        blocks.card(
            "Name",
            managing.delete_question(view, view.id, name)
            if view.text("delete")
            else managing.rename_form(view.id, name, delete),
        ),
    ]


PAGE = Page("setup", "Setup", render, has_response=False)
