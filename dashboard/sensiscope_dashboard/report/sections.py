"""Which pages go into a report, and for which responses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.estimators.screening import is_screening_design
from sensiscope.study import Study
from sensiscope.wording import listed
from sensiscope_dashboard.components import blocks
from sensiscope_dashboard.components.relabelling import relabelled
from sensiscope_dashboard.pages import RESULT_PAGES
from sensiscope_dashboard.pages.improve.levers_form import levers_of
from sensiscope_dashboard.view import NotReadyError, Page, View

SECTIONS = {page.slug: page for page in RESULT_PAGES}
_ONCE = ("anthill", "trade-offs")
_USUAL_RESPONSES, _MOST_FAMILIES = 8, 4


@dataclass(frozen=True)
class ReportPart:
    page: Page
    subject: str
    """A response, a field, or nothing."""
    content: list[Any]


def usual_sections(study: Study) -> list[str]:
    applies = {
        "convergence": False,
        "screening": is_screening_design(study.layout),
        "reliability": study.settings.constraints,
        "improve": study.settings.constraints,
        "fields": study.folded or study.geometry,
        "trade-offs": False,
    }
    return [slug for slug in SECTIONS if applies.get(slug, True)]


def usual_responses(study: Study) -> list[str]:
    return study.scalars[:_USUAL_RESPONSES] or study.responses[-1:]


def check_sections(sections: Sequence[str]) -> None:
    if unknown := [slug for slug in sections if slug not in SECTIONS]:
        raise SensiscopeError(f"A report has no section “{unknown[0]}”. Choose {listed(SECTIONS, 99, 'or')}.")


def parts(view: View, sections: Sequence[str], responses: Sequence[str]) -> Iterator[ReportPart]:
    """They are the pages themselves. What is not computed yet is asked for, as a page would."""
    for page in (page for slug, page in SECTIONS.items() if slug in sections):
        for subject, query in _subjects(view, page.slug, responses):
            own = view.at(view.link(page.slug, **query))
            own.is_fixed = own.is_printed = True
            own.is_repeat = bool(responses) and query.get("response", responses[0]) != responses[0]
            try:
                content = page.render(own)
            except NotApplicableError as error:
                content = [blocks.finding(str(error))]
            except NotReadyError:
                content = []
            yield ReportPart(page, subject, relabelled(content, view.look.naming))


def _subjects(view: View, slug: str, responses: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    study, first = view.study, {"response": responses[0]} if responses else {}
    if slug == "improve":
        tabs = ["change"] * bool(levers_of(view).names and study.settings.constraints) + ["rules"]
        limited = next(({"response": name} for name in responses if study.constraints_on(name)), first)
        return [("", {"show": tab, **limited}) for tab in tabs]
    if slug == "fields" and study.families:
        return [(name, {"field": name, **first}) for name in list(study.families)[:_MOST_FAMILIES]]
    if slug == "reliability":
        responses = [name for name in responses if study.constraints_on(name)] or responses[:1]
    if slug == "effects":
        return [(name, {"response": name, "show": tab}) for name in responses for tab in ("functions", "reduced")]
    return [("", first)] if slug in _ONCE or not responses else [(name, {"response": name}) for name in responses]
