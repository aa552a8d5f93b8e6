"""Write each sample's runs and picture from its description: `python sample_studies/regenerate.py`."""

import numpy as np
import pandas as pd
from scipy import stats

from sensiscope import expressions
from sensiscope.probability.declared import declared_marginal
from sensiscope_dashboard.samples import SampleStudy, samples


def runs_of(sample: SampleStudy) -> pd.DataFrame:
    design = stats.qmc.LatinHypercube(len(sample.inputs), rng=0).random(sample.runs)
    columns = {
        name: declared_marginal(name, stated).distribution.ppf(probabilities).round(6)
        for (name, stated), probabilities in zip(sample.inputs.items(), design.T, strict=True)
    }
    for name, formula in sample.responses.items():
        columns[name] = expressions.parse(formula, sample.inputs).evaluate(columns.__getitem__, sample.runs)
    return pd.DataFrame(columns)


def picture(x: pd.Series, y: pd.Series) -> str:
    across, up = 14 + 272 * (x - x.min()) / np.ptp(x), 120 - 110 * (y - y.min()) / np.ptp(y)
    dots = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in zip(across, up, strict=True))
    style = 'stroke="#5c7cfa" stroke-opacity=".75" stroke-width="3.4" stroke-linecap="round"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 300 130"><path {style} d="{dots}"/></svg>\n'


if __name__ == "__main__":
    for sample in samples().values():
        table = runs_of(sample)
        table.to_csv(sample.folder / "runs.csv", index=False, float_format="%.10g", lineterminator="\n")
        second_input, first_response = list(sample.inputs)[1], next(iter(sample.responses))
        (sample.folder / "picture.svg").write_text(picture(table[second_input], table[first_response]))
