"""The distributions of the inputs, as the indices of one response assume them."""

from dataclasses import dataclass, field

import pandas as pd

from sensiscope.notes import Note
from sensiscope.probability.marginals import Marginal, is_categorical, moments
from sensiscope.results import DRAWN_ONLY, Result
from sensiscope.sample import Sample
from sensiscope.sobol.design_checks import uncovered_shares
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.methods import METHODS
from sensiscope.wording import DASH, digits_to_resolve, listed, number, percent

_SOURCES = {"declared": "declared", "fitted": "inferred", "empirical": "from the runs"}


@dataclass(frozen=True, kw_only=True)
class InputDistributions(Result):
    distributions: dict[str, str]
    dependent: list[list[str]]
    marginals: dict[str, Marginal] = field(metadata=DRAWN_ONLY, repr=False)

    def to_frame(self) -> pd.DataFrame:
        header, *rows = self.to_rows()
        return pd.DataFrame(rows, columns=[title.lower() for title in header]).set_index("input")

    def to_rows(self) -> list[list[str]]:
        rows = [["Input", "Distribution", "Source", "Mean", "Std"]]
        for name, marginal in self.marginals.items():
            mean, spread = moments(marginal)
            shown = [number(mean if abs(mean) > 1e-9 * spread else 0, digits_to_resolve(mean, spread)), number(spread)]
            rows.append(
                [name, str(marginal), _SOURCES[marginal.source], *([DASH] * 2 if is_categorical(marginal) else shown)]
            )
        return rows


def describe_inputs(sample: Sample, seed: int = 0) -> InputDistributions:
    sample.require(4, "Distributions", varying=False)
    input_model = InputModel.of(sample.thinned(METHODS["auto"].most_runs, seed))
    marginals = dict(zip(sample.names, input_model.marginals, strict=True))
    blocks = [[sample.names[column] for column in block] for block in input_model.blocks]
    return InputDistributions(
        distributions={name: f"{marginal.source}: {marginal}" for name, marginal in marginals.items()},
        dependent=blocks,
        marginals=marginals,
        notes=(
            *(
                Note(
                    "coverage",
                    (k,),
                    f"{percent(s)} of the declared distribution of {k} lies beyond the runs. Check its units.",
                )
                for k, s in uncovered_shares(input_model).items()
            ),
            *(Note("dependence", tuple(block), f"{listed(block)} depend on each other.") for block in blocks),
        ),
    )
