"""What is in doubt about how the runs were read, with a button for each answer."""

from typing import Any

from dash import html

from sensiscope.study import Study
from sensiscope.study.questions import ReadingQuestion
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.roles import set_role
from sensiscope_dashboard.view import View


def open_questions(view: View, study: Study) -> Any:
    if not study.questions:
        return None
    title = "Questions" if study.questions[1:] else "One question"
    about = "Until you answer, the first answer is assumed, and no result counts as reliable."
    return blocks.card(title, *(_asked(view, question) for question in study.questions), about=about)


def _asked(view: View, question: ReadingQuestion) -> Any:
    answers = (
        controls.button(
            question.words_for(use).capitalize(),
            set_role,
            [use, *question.columns],
            variant="light" if use == question.assumed else "default",
        )
        for use in question.answers
    )
    words = html.Div([html.B(question.wording), html.P(question.why, className="quiet")], className="grows")
    buttons = None if view.is_fixed or view.is_printed else controls.row(*answers)
    return html.Div([words, buttons], className="entry question")
