"""The next runs: for sharper indices, for the boundary of a requirement, or to confirm a change."""

from typing import Any

from sensiscope.analysis import proposal_request
from sensiscope.errors import NotApplicableError
from sensiscope.improvement.proposals import MOST_RUNS, Proposal, Wish
from sensiscope.improvement.result import Improvement, steps_text
from sensiscope.study.input_ranking import ranked_inputs
from sensiscope.wording import counted, listed, upper_limit
from sensiscope.workspace.proposing import precision_of
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import improvement
from sensiscope_dashboard.pages.improve import making_runs
from sensiscope_dashboard.pages.improve.change import USUAL_CONFIRMING, plan_of
from sensiscope_dashboard.view import NotReadyError, View, needed, ready

_MOST_ROWS, _MOST_COLUMNS = 200, 30


def render(view: View) -> list[Any]:
    study, aims = view.study, _aims(view)
    aim, runs = view.choice("aim", aims), int(view.number("runs", USUAL_CONFIRMING, 1, MOST_RUNS))
    picker = controls.bar(controls.select(view, "aim", "Choose runs to", aims, 460))
    try:
        wish, purpose = _wish(view, aim, runs)
        proposal: Proposal = needed(view.answer(proposal_request(study, wish, view.method)))
        reach = precision_of(study, wish, lambda request: ready(view.answer(request)), view.method, view.seed)
    except NotReadyError:
        return [blocks.finding(f"Choosing {counted(runs, 'run')}…"), blocks.card(None, picker, blocks.placeholder(380))]
    except NotApplicableError as error:
        return [blocks.finding(str(error)), blocks.card(None, picker)]
    subject = (
        "The widest interval of an index" if wish.aim == "indices" else "The interval of the share that is feasible"
    )
    made = f"{counted(int(study.chosen.sum()), 'chosen run')} so far." * bool(study.chosen.any())
    about = [name for text in wish.requirements for name in study.condition(text).columns] or wish.responses
    names = [*wish.mean, *wish.scatter, *ranked_inputs(study, [k for k in about if k not in study.inputs])]
    across, up = [*dict.fromkeys(names), view.response][:2]
    drawn = improvement.proposed(view.look, proposal.table, across, up)
    return [
        blocks.finding(
            f"{counted(len(proposal.table), 'run')} that would {purpose}.",
            f"{subject} now reaches {upper_limit(reach)} from its estimate." if reach < 1 else None,
            made,
        ),
        *(blocks.notice(note, "warning") for note in proposal.notes),
        blocks.card(
            None, picker, *making_runs.offer(view, wish, with_precision=True), graph(view, drawn, "Proposed runs")
        ),
        blocks.card("The proposed runs", _table(view, proposal)),
        blocks.how_to_read(
            "Runs go where the surrogates are least sure and where that matters, and keep apart from each other and "
            "from the earlier ones. With a precision, the model runs in batches, and each is chosen from what the last "
            "showed.",
            "Chosen runs are no random sample. The column “chosen” marks them, and must stay in the table: they then "
            "train the surrogates, and count in no mean, share or distribution. So they sharpen indices and "
            "predictions, and do not narrow a counted share.",
        ),
    ]


def _aims(view: View) -> dict[str, str]:
    texts = view.study.settings.constraints
    return {
        "response": f"sharpen the indices of {view.response}",
        **({"indices": "sharpen the indices of all responses"} if view.study.scalars[1:] else {}),
        **{f"boundary{place}": f"find the boundary of {text}" for place, text in enumerate(texts, 1)},
        **({"boundary": "find the boundary of all requirements"} if texts[1:] else {}),
        **({"confirm": "confirm the change"} if texts else {}),
    }


def _wish(view: View, aim: str, runs: int) -> tuple[Wish, str]:
    study, texts = view.study, view.study.settings.constraints
    if aim == "confirm":
        plan: Improvement = needed(plan_of(view))
        if not plan.change.names:
            raise NotApplicableError("Nothing is to be changed, so there is nothing to confirm.")
        return Wish.of(study, runs, texts, plan.change), f"confirm the change: {steps_text(plan.change, plan.today)}"
    if aim.startswith("boundary"):
        own = texts if aim == "boundary" else [texts[int(aim.removeprefix("boundary")) - 1]]
        return Wish.of(study, runs, own), f"most sharpen the boundary of {listed(own, 3)}"
    wish = Wish.of(study, runs, response=view.response if aim == "response" else "")
    return wish, f"most sharpen the indices of {listed(wish.responses, 4)}"


def _table(view: View, proposal: Proposal) -> Any:
    header, *texts = proposal.to_rows()
    rows: list[list[Cell]] = [
        [
            text if isinstance(value, str) else (text, value)
            for text, value in zip(row[:_MOST_COLUMNS], run, strict=False)
        ]
        for row, run in zip(texts[:_MOST_ROWS], proposal.table.to_numpy(object), strict=False)
    ]
    numbered: list[list[Cell]] = [[(str(place), place), *row] for place, row in enumerate(rows, 1)]
    drawn = table("Proposed runs", ["Run", *map(view.look.naming.with_unit, header[:_MOST_COLUMNS])], numbered)
    drawn.has_download = False  # it would lack the mark
    return drawn
