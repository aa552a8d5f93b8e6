"""The time for indices, fits and correlations, beside OpenTURNS, SciPy and statsmodels."""

from multiprocessing import TimeoutError as Overdue

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import sensiscope
from tests.benchmarks.measuring import print_ratios, print_table, timed, workers
from tests.benchmarks.peers import openturns
from tests.problems import PROBLEMS
from tests.tables import indices, noise, uniform

PATIENCE = 100
"""Seconds after which the peer is stopped."""


def ours(table):
    indices(table.head(50))  # loads the libraries
    return timed(indices, table)[1]


def theirs(table):
    return timed(openturns, table.drop(columns="y").to_numpy(), table.y.to_numpy(), largest_basis=1001)[1]


def row(runs):
    table = PROBLEMS["ten inputs"].table(runs, 0)
    with workers(1) as pool:
        own = pool.apply(ours, [table])
        try:
            peer = pool.apply_async(theirs, [table]).get(PATIENCE)
        except Overdue:
            return [f"{runs:,}", f"{own:.1f} s", f"over {PATIENCE} s", f"under {own / PATIENCE:.2f}"]
    return [f"{runs:,}", f"{own:.1f} s", f"{peer:.1f} s", f"{own / peer:.2f}"]


def fits():
    """SciPy gets one of the ten columns, and its time is multiplied by ten. Sensiscope fits more families than six."""
    table = uniform(10, 1000).apply(lambda column: stats.gamma(1 + int(column.name[1:])).ppf(column))
    own = timed(sensiscope.analyze, table, "x*", only="fits")[1]
    at_zero = {family: {"loc": 0} for family in (stats.lognorm, stats.weibull_min, stats.gamma)}
    peer = sum(
        timed(
            stats.goodness_of_fit,
            family,
            table.x5,
            known_params=at_zero.get(family),
            statistic="ks",
            n_mc_samples=999,
            rng=0,
        )[1]
        for family in (stats.norm, stats.uniform, stats.gumbel_r, *at_zero)
    )
    return ["Calibrated fits to 10 columns of 1,000 values, beside `scipy.stats.goodness_of_fit`", own, 10 * peer]


def _looped(x, y):
    for values, response in ((x, y), (stats.rankdata(x, axis=0), stats.rankdata(y))):
        fit = sm.OLS(stats.zscore(response), sm.add_constant(stats.zscore(values))).fit()
        fit.conf_int(), fit.tvalues / np.sqrt(fit.tvalues**2 + fit.df_resid)
    for column in x.T:
        stats.pearsonr(column, y).confidence_interval(), stats.spearmanr(column, y)
        _ = sm.OLS(y, np.vander(column, 3)).fit().rsquared


def correlations():
    x = uniform(100, 1000)
    responses = {f"y_{'abcdefghij'[k // 5]}{'abcde'[k % 5]}": x.iloc[:, k] + noise(1000, k) for k in range(50)}
    own = timed(sensiscope.analyze, x.join(pd.DataFrame(responses)), "y*", "x*", only="correlation")[1]
    peer = sum(timed(_looped, x.to_numpy(), y.to_numpy())[1] for y in responses.values())
    return ["Correlation tables, 100 inputs by 50 responses by 1,000 runs, beside SciPy and statsmodels", own, peer]


if __name__ == "__main__":
    print_table("Time with 10 inputs, one thread", ["Runs", "Sensiscope", "OpenTURNS", "Ratio"], [row(300), row(2000)])
    with workers(1) as alone:
        print_ratios("Fits and correlations, one thread", [alone.apply(fits), alone.apply(correlations)])
