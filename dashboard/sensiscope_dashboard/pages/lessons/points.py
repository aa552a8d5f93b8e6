"""The lessons. Each takes the values of its sliders, and gives a finding and its figures by title."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sensiscope.findings import odds
from sensiscope.reliability import closed_form
from sensiscope.results import Estimates
from sensiscope.sobol.estimators.binning import between_bins, bins_of, first_order
from sensiscope_dashboard.figures import lessons as figures
from sensiscope_dashboard.figures.style import Figure, look_of
from sensiscope_dashboard.pages.lessons.experiments import by_form, experiment, repeated_means, result

Shown = tuple[str, dict[str, Figure]]
_UNIT, _NORMAL = ("uniform", 1.0), ("normal", 1.0)


@dataclass(frozen=True)
class Lesson:
    title: str
    setting: str
    moral: str
    show: Callable[..., Shown]
    sliders: dict[str, tuple[str, float, float, float, float]]
    """For each its label, its usual value, its ends and its step."""


def _values(measure: Estimates) -> list[float]:
    return [getattr(estimate, "value", 0.0) for estimate in measure.values()]


def _gradient(spread: float) -> Shown:
    study = experiment("2*x1 + x2", (("normal", 0.5), ("normal", spread)))
    look, shares = look_of(study), _values(result(study, "sobol").first)
    slopes = np.abs(_values(result(study, "screening").gradient))
    return f"x1 is twice as steep as x2, and drives {shares[0]:.0%} of the variance.", {
        "y against x1": figures.scatter(look, "x1"),
        "y against x2": figures.scatter(look, "x2"),
        "Gradient and index": figures.paired_bars(
            study.inputs, {"Gradient": [*slopes / slopes.sum()], "Variance": shares}
        ),
    }


def _correlation(bend: float) -> Shown:
    study = experiment(f"2*x1 - {bend}*x2^2", (("uniform", 5.0),) * 2, 512, "sobol")
    look, shares = look_of(study), _values(result(study, "sobol").first)
    pearson = _values(result(study, "correlation").pearson)
    return f"x2 has a correlation of {pearson[1]:z.2f} with y, and drives {shares[1]:.0%} of its variance.", {
        "y against x1": figures.scatter(look, "x1"),
        "y against x2": figures.scatter(look, "x2"),
        "Correlation and index": figures.paired_bars(
            study.inputs, {"Correlation²": [r * r for r in pearson], "Index": shares}
        ),
    }


def _conditional_means(strength: float, strips: float) -> Shown:
    study = experiment(f"{strength}*sin(3*x1) + x2", (_UNIT, ("normal", 1.0)), 600)
    look, y, drawn, shares = look_of(study), study.values("y"), {}, []
    for name in study.inputs:
        x = study.values(name)
        bins = bins_of(x, int(strips))
        spans = [[x[bins == k].min(), x[bins == k].max(), np.nan] for k in range(bins.max() + 1)]
        steps = np.ravel(spans), np.repeat(np.bincount(bins, y) / np.bincount(bins), 3)
        drawn[f"Means given {name}"] = figures.scatter(look, name, steps=steps)
        shares.append(max(between_bins(bins, y).share, 0))
    return (
        f"The means hold {shares[0]:.0%} of the variance of y along x1, and {shares[1]:.0%} along x2.",
        drawn,
    )


def _first_and_total(coupling: float) -> Shown:
    study = experiment(f"x1 + x2 + {coupling}*x2*x3", (_UNIT,) * 3)
    look, indices = look_of(study), result(study, "sobol")
    first, total = _values(indices.first), _values(indices.total)
    return f"x3 drives {first[2]:.0%} of the variance alone, and {total[2]:.0%} with its interactions.", {
        "y against x3": figures.scatter(look, "x3"),
        "First order and total": figures.paired_bars(study.inputs, {"First order": first, "Total": total}),
    }


def _invariance(stretch: float, bend: float) -> Shown:
    study = experiment("x1 + x2/2", (_UNIT,) * 2, 4096, "sobol")
    x, y = study.values("x1"), study.values("y")
    z, w = (special.exprel(by * values) * values for by, values in ((stretch, x), (bend, y)))
    w = 1.8 * w + 32
    before, after = ([np.corrcoef(*pair)[0, 1] ** 2, first_order(*pair).share] for pair in ((x, y), (z, w)))
    how = "stays at" if round(before[1], 2) == round(after[1], 2) else f"moves from {before[1]:.0%} to"
    return (
        f"The index of x1 {how} {after[1]:.0%}; its squared correlation goes from {before[0]:.0%} to {after[0]:.0%}.",
        {
            "Before": figures.cloud(x[:512], y[:512], "x1", "y"),
            "After": figures.cloud(z[:512], w[:512], "x1, stretched", "y, in another unit" + " and bent" * bool(bend)),
            "Before and after": figures.paired_bars(["Correlation²", "Index"], {"Before": before, "After": after}),
        },
    )


def _linear(weight: float, beta: float) -> Shown:
    margin = f"{beta * np.hypot(1, weight):.6f} - z1 - {weight}*z2"
    study, found = experiment(margin, (_NORMAL,) * 2, 2048, "sobol"), by_form(margin, (_NORMAL,) * 2)
    index, squares = _values(result(study, "sobol").first), [(own or 0) ** 2 for own in found.alpha.values()]
    slopes = np.square(_values(result(study, "correlation").src)).tolist()
    first, total = _values(found.first), _values(found.total)
    return (
        f"z1 has α² = {squares[0]:.2f}, and an index of {index[0]:.2f} for the margin, but {first[0]:.2f} for failure.",
        {
            "The limit state": figures.plane(beta, squares[0]),
            "Of the margin": figures.paired_bars(
                study.inputs, {"α²": squares, "Index": index, "Slope²": slopes}, "Of the margin"
            ),
            "Of failure": figures.paired_bars(
                study.inputs, {"α²": squares, "Index": first, "Total": total}, "Of failure"
            ),
        },
    )


def _sampling(runs: float, coupling: float) -> Shown:
    model, titles = (
        (f"x1 + x2^3 + {coupling}*x1*x2", (_UNIT,) * 2, int(runs)),
        {"random": "Random", "lhs": "Latin hypercube"},
    )
    errors = {title: repeated_means(*model, design) for design, title in titles.items()}
    random, latin = (float(np.sqrt(np.mean(found**2))) for found in errors.values())
    return (
        f"With {int(runs)} runs, a Latin hypercube finds the mean {random / latin:.1f} times as closely as "
        "random runs.",
        {
            **{title: figures.strata(look_of(experiment(*model, design)), title) for design, title in titles.items()},
            "Errors over repeats": figures.spreads(errors, 3.5 * random),
        },
    )


def _beta(beta: float, share: float) -> Shown:
    first, total = closed_form.indices(beta, np.sqrt([share, 1 - share]), np.eye(2))
    often = odds(float(special.ndtr(-beta)))
    return (
        f"At β = {beta:g}, {often} {'fail' if '%' in often else 'fails'}: z1 has a first-order index of {first[0]:.2f} "
        f"and a total of {total[0]:.2f}.",
        {
            "The limit state": figures.plane(beta, share),
            "Indices against β": figures.against_beta(beta, share),
        },
    )


LESSONS = {
    "gradient": Lesson(
        "Why a gradient misleads",
        "y = 2 x1 + x2, with normal inputs. The standard deviation of x1 is 0.5.",
        "A slope says what one unit of an input does, but not how many units it moves.",
        _gradient,
        {"spread": ("Standard deviation of x2", 5, 0.2, 5, 0.1)},
    ),
    "correlation": Lesson(
        "What correlation misses",
        "y = 2 x1 − c x2², with both inputs uniform from −5 to 5.",
        "Correlation measures a straight line, and a symmetric curve has none.",
        _correlation,
        {"bend": ("Curvature c", 1, 0, 2, 0.1)},
    ),
    "conditional-means": Lesson(
        "The variance of conditional means",
        "y = a sin(3 x1) + x2. Each red bar is the mean of y in one strip of an input.",
        "The first-order index is the variance of these means over that of y. Too few strips flatten it.",
        _conditional_means,
        {"strength": ("Amplitude a", 2, 0, 4, 0.1), "strips": ("Strips", 12, 2, 40, 1)},
    ),
    "first-and-total": Lesson(
        "First order against total",
        "y = x1 + x2 + c x2 x3, with all inputs uniform from −1 to 1.",
        "x3 never moves the mean, only the scatter. Fix an input only if its total index is small.",
        _first_and_total,
        {"coupling": ("Interaction c", 3, 0, 6, 0.1)},
    ),
    "invariance": Lesson(
        "What a transformation changes",
        "y = x1 + x2 / 2, with both inputs uniform from −1 to 1. Then x1 is recorded as (exp(k x1) − 1) / k, and y is "
        "bent by b in the same way and put into another unit.",
        "An index survives any one-to-one change of an input, and a linear one of the response. Bend the response, as "
        "a logarithm does, and it answers another question.",
        _invariance,
        {"stretch": ("Stretch of the input, k", 4, 0, 6, 0.1), "bend": ("Bend of the response, b", 0, 0, 3, 0.1)},
    ),
    "sampling": Lesson(
        "Random against Latin hypercube",
        "y = x1 + x2³ + c x1 x2, whose mean is 0. A Latin hypercube has one run in every row and every column.",
        "It removes the error from what each input does alone, and none of that from interactions.",
        _sampling,
        {"runs": ("Runs", 16, 4, 50, 1), "coupling": ("Interaction c", 0.5, 0, 5, 0.1)},
    ),
    "linear": Lesson(
        "A linear model: the index is α²",
        "The margin is a constant less z1 + c z2, with standard normal inputs. The constant sets β.",
        "For a linear margin, FORM's α², the Sobol' index and the squared standardised slope are one number, whatever "
        "β is. The indices of failure are others, and β moves them.",
        _linear,
        {"weight": ("Weight of z2, c", 0.75, 0.25, 2, 0.05), "beta": ("β", 2, 0.5, 5, 0.1)},
    ),
    "beta": Lesson(
        "How β changes the reliability indices",
        "Failure lies beyond a line, at the distance β from the median of two standard normal inputs.",
        "A rare failure takes both inputs at once, so first-order indices fall to 0 and total ones rise to 1.",
        _beta,
        {"beta": ("β", 3, 0, 5, 0.1), "share": ("Share of z1 in the margin, α²", 0.64, 0.02, 0.98, 0.02)},
    ),
}
