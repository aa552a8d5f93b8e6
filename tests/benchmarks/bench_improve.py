"""Changes, predictions and rules against the true models. No seed here was used to tune them."""

import numpy as np

import sensiscope
from sensiscope.estimators.rules import find_rules
from tests.benchmarks.measuring import kept, print_table, timed, workers
from tests.improving import LinearProblem, NonlinearProblem, PlantedBox

LINEAR, NONLINEAR, LARGE, BOXES = range(2100, 2160), range(2000, 2060), range(3000, 3006), range(2000, 2200)
SHAPES = ("smooth", "rough", "noisy")
_FRESH = 4_000


def analysed(problem, table):
    return sensiscope.analyze(table, "y*", problem.names, only=["sobol"], distributions=problem.distributions)


def linear(seed):
    problem = LinearProblem(seed)
    plan = analysed(problem, problem.table()).improve(**problem.question)
    return len(problem.names), max(abs(scatter / problem.exact[name] - 1) for name, scatter in plan.scatter.items())


@kept
def least_cost(seed):
    return NonlinearProblem(seed).least_cost()


def nonlinear(seed):
    problem = NonlinearProblem(seed)
    analysis, fresh, least = analysed(problem, problem.table()), problem.table(_FRESH, seed=1), least_cost(seed)
    plan, predicted = analysis.improve(**problem.question), analysis.predict(fresh)
    share = problem.true_share(plan.mean, plan.scatter)
    return {
        **problem.kinds,
        "verdict": plan.verdict,
        "covers": plan.after.low <= share <= plan.after.high,
        "covers before": plan.before.low <= problem.true_share({}, {}) <= plan.before.high,
        "cost": np.nan if np.isnan(least) else plan.cost / least if least else 1 + plan.cost,
        "missed": not plan.reached and not np.isnan(least),
        "failures": (1 - share) / (1 - plan.after.value + 1e-9),
        "predictions": [
            fresh[y].between(predicted[f"{y} low"], predicted[f"{y} high"]).mean() for y in analysis.responses
        ],
        "outside": predicted.outside.mean(),
    }


def large(seed):
    problem = NonlinearProblem(seed, responses=5, count=10)
    analysis, analysing = timed(analysed, problem, problem.table(300))
    return problem.kinds["shape"], timed(analysis.improve, **problem.question)[1], analysing


def boxes(seed):
    """The overlap of the first rule with the planted box, whether its intervals hold, and the rules in pure noise."""
    box = PlantedBox(seed)
    (x, cases, _), (fresh, fresh_cases, inside) = box.drawn(box.runs, 0), box.drawn(50_000, 1)
    inputs, clusters = {name: x[name].to_numpy() for name in x}, np.arange(len(x))
    in_noise = len(find_rules(inputs, {}, np.random.default_rng(seed).permutation(cases), clusters).rules)
    if not (rules := find_rules(inputs, {}, cases, clusters).rules):
        return 0, np.nan, np.nan, in_noise
    held, found = rules[0].held, fresh.eval(rules[0].text).to_numpy()
    truths = (held.coverage, found[fresh_cases].mean()), (held.density, fresh_cases[found].mean())
    overlap = np.sum(found & inside) / np.sum(found | inside)
    return overlap, *(estimate.low <= truth <= estimate.high for estimate, truth in truths), in_noise


def report_changes(found):
    def row(title, some):
        costs = np.array([own["cost"] for own in some])
        return [
            title,
            len(some),
            *(f"{np.mean([own[key] for own in some]):.0%}" for key in ("covers", "covers before")),
            f"{np.nanmedian(costs):.2f}",
            f"{np.nanmedian(np.abs(costs - 1)):.0%}",
            sum(own["missed"] for own in some),
            f"{max(own['failures'] for own in some):.1f}",
        ]

    kinds = [(key, value) for key in ("shape", "knowledge", "verdict") for value in sorted({own[key] for own in found})]
    rows = [row("All", found), *(row(value, [own for own in found if own[key] == value]) for key, value in kinds)]
    header = [
        "Problems",
        "Count",
        "After, covered",
        "Before, covered",
        "Cost over least",
        "Off by",
        "Wrongly out of reach",
    ]
    print_table("Nonlinear problems; costs are medians", [*header, "Most failures, over those stated"], rows)


def report_predictions(found):
    rows = []
    for shape in SHAPES:
        some = [own for own in found if own["shape"] == shape]
        shares = np.concatenate([own["predictions"] for own in some])
        rows.append(
            [
                shape,
                len(shares),
                f"{shares.mean():.1%}",
                f"{shares.min():.1%} to {shares.max():.1%}",
                int(np.sum((shares >= 0.9) & (shares <= 0.99))),
                f"{np.mean([own['outside'] for own in some]):.1%}",
            ]
        )
    print_table("95% prediction intervals", ["Responses", "Count", "Cover", "Range", "In 90 to 99%", "Outside"], rows)


if __name__ == "__main__":
    with workers(2) as pool:
        counts, errors = np.array(pool.map(linear, LINEAR)).T
        rows = [[f"{k:.0f}", np.sum(counts == k), f"{errors[counts == k].max():.1%}"] for k in np.unique(counts)]
        print_table("Linear problems", ["Inputs", "Count", "Largest error of a tolerance"], rows)
        report_changes(outcomes := pool.map(nonlinear, NONLINEAR, chunksize=1))
        report_predictions(outcomes)
        overlaps, *covering, in_noise = np.array(pool.map(boxes, BOXES), dtype=float).T
        cells = [len(BOXES), f"{np.median(overlaps):.2f}", int(np.sum(overlaps > 0.7)), int(np.sum(overlaps == 0))]
        cells += [*(f"{np.nanmean(own):.0%}" for own in covering), int(np.sum(in_noise > 0))]
        header = ["Boxes", "Median overlap", "Over 0.7", "No rule", "Coverage holds", "Density holds", "Rules in noise"]
        print_table("Rules", header, [cells])
    with workers(1) as pool:
        rows = [
            [shape, f"{own:.1f} s", f"{peer:.1f} s", f"{own / peer:.2f}"] for shape, own, peer in pool.map(large, LARGE)
        ]
        print_table("10 inputs, 5 requirements", ["Responses", "The change", "Their indices", "Ratio"], rows)
