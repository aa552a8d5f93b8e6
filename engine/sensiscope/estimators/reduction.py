"""A reduced model: the leading Sobol' functions of single inputs and of pairs, each in a simple form."""

import keyword
import re
from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope.estimators.effects import EffectCurve, Effects, Map, fitted_runs
from sensiscope.estimators.pieces import Piece, Shape, fit_piece
from sensiscope.sample import Sample
from sensiscope.sobol.result import Sobol
from sensiscope.wording import digits_to_resolve, number

Product = tuple[Piece, ...]
_MOST_PRODUCTS, _WORTH_A_PRODUCT = 3, 0.005
"""For one pair; and the share of the response's variance that each after the first must have."""
_RAISED = {1: "", 2: "²", 3: "³", 4: "⁴"}


@dataclass(frozen=True)
class Stage:
    """The model with one more Sobol' function than the stage before."""

    inputs: tuple[str, ...]
    index: float
    products: list[Product]
    """With the constant, they add up to the whole model. A single input has one, of one piece."""
    constant: float
    nsd: float
    """The root of the squared error over the squared deviation from the mean, on the runs."""
    truncation: float | None
    """The share of the variance that the indices of the kept functions leave out. Those of dependent inputs overlap."""


def reduce_model(
    sample: Sample, indices: Sobol, functions: Effects, shape: Shape, *, pairs: bool = True
) -> list[Stage]:
    runs, surrogate = fitted_runs(sample, indices)
    runs = runs.resampled(runs.standing, in_copies=True)
    columns, spread = dict(zip(runs.names, runs.x.T, strict=True)), surrogate.spread
    terms: list[tuple[tuple[str, ...], float, EffectCurve | Map]] = [
        ((name,), getattr(indices.first[name], "value", 0), curve) for name, curve in functions.curves.items()
    ]
    terms += [(found.inputs, found.share.value, found) for found in functions.maps if pairs]
    stages, model = list[Stage](), list[Product]()
    left, kept = runs.y, 0.0
    for inputs, index, function in sorted(terms, key=lambda term: -term[1]):
        if isinstance(function, Map):
            products = _products(function, columns, functions.levels, shape, spread)
        else:
            name, values = inputs[0], columns[inputs[0]]
            # The curves of dependent inputs overlap, so each takes its shape from what the earlier ones leave.
            target = left if name in indices.tied else np.interp(values, function.x, function.value)
            products = [(fit_piece(name, values, target - target.mean(), function.x, function.levels, shape, spread),)]
        model = _refitted([*model, *products], columns, runs.y, spread) if indices.tied else [*model, *products]
        left = runs.y - sum(np.prod([piece(columns[piece.name]) for piece in own], axis=0) for own in model)
        kept += index
        truncation = None if indices.tied else max(1 - kept, 0)
        stages.append(Stage(inputs, index, model, float(left.mean()), float(np.std(left / spread)), truncation))
    return stages


def _refitted(model: list[Product], columns: dict[str, Vector], y: Vector, spread: float) -> list[Product]:
    """All factors at once, or an input would keep the credit for those that go with it. There are no pairs here."""
    bases = [piece.basis(columns[piece.name]) for (piece,) in model]
    design = np.hstack(bases)
    sizes = np.where(design.std(axis=0) > 0, design.std(axis=0), np.inf)
    found = np.linalg.lstsq((design - design.mean(axis=0)) / sizes, (y - y.mean()) / spread, rcond=1e-8)[0]
    factors = np.where(np.abs(found) > 1e-6, found, 0) * spread / sizes
    parts = np.split(factors, np.cumsum([basis.shape[1] for basis in bases[:-1]], dtype=int))
    return [(piece.with_factors(own.tolist()),) for (piece,), own in zip(model, parts, strict=True)]


def _products(
    found: Map, columns: dict[str, Vector], levels: dict[str, tuple[str, ...]], shape: Shape, spread: float
) -> list[Product]:
    """By the singular value decomposition of the map, with its rows and columns weighted as the runs fall on them."""
    grids, runs = (found.x, found.y), [columns[name] for name in found.inputs]
    across, up = (
        np.bincount(np.searchsorted((grid[1:] + grid[:-1]) / 2, own[subset(len(own), 20_000)]), minlength=len(grid))
        for grid, own in zip(grids, runs, strict=True)
    )
    across, up = np.sqrt(across / across.sum()), np.sqrt(up / up.sum())
    of_rows, sizes, of_columns = np.linalg.svd(up[:, None] * found.value * across / spread)
    products: list[Product] = []
    for k in range(np.clip(np.sum(sizes**2 >= _WORTH_A_PRODUCT), 1, _MOST_PRODUCTS)):
        # Each factor has the spread of their product, by which a knee or a power is judged.
        curves = (up * of_rows[:, k]) @ found.value, found.value @ (across * of_columns[k])
        one, other = (
            fit_piece(name, own, np.interp(own, grid, curve), grid, levels.get(name, ()), shape, spread).centred(own)
            for name, own, grid, curve in zip(found.inputs, runs, grids, curves, strict=True)
        )
        size = float(spread * sizes[k])
        leading = next((factor for factor in one.powers.values() if factor), size)
        products.append((one.times(1 / leading), other.times(leading / size)))
    return products


def inputs_of(stages: list[Stage]) -> list[str]:
    return list(dict.fromkeys(name for stage in stages for name in stage.inputs))


def formula(response: str, stages: list[Stage], spread: float) -> list[str]:
    """For reading: a line per input, and per product of two."""
    lines = [f"{response} ≈ {number(stages[-1].constant, digits_to_resolve(stages[-1].constant, spread) + 1)}"]
    for product in stages[-1].products:
        factors = sorted(map(_as_factor, product), key=lambda words: not words[:1].isdigit())
        lines.append(f"+ {' × '.join(factors)}" if product[1:] else " ".join(_terms(product[0])))
    return list(filter(None, lines))


def _as_factor(piece: Piece) -> str:
    terms = _terms(piece)
    words = " ".join(terms).removeprefix("+ ").removeprefix("1.00 × ")
    return words if piece.powers and len(terms) == 1 and terms[0].startswith("+") else f"[{words}]"


def _terms(piece: Piece) -> list[str]:
    def signed(value: float, digits: int = 3) -> str:
        return f"{'−' if value < 0 else '+'} {number(abs(value), digits)}"

    if piece.by_level:
        return [f"+ by {piece.name}: " + ", ".join(f"{k} {number(v)}" for k, v in piece.by_level.items())]
    base = f"({piece.name} {signed(-piece.centre, piece.digits)})" if piece.centre else piece.name
    terms = [f"{signed(own)} × {base}{_RAISED[power]}" for power, own in piece.powers.items() if power]
    if piece.bend:
        terms.append(f"{signed(piece.bend)} × max({piece.name} {signed(-piece.knee, piece.digits)}, 0)")
    return [*terms, signed(piece.powers[0])] if 0 in piece.powers else terms


def python_source(response: str, stages: list[Stage]) -> str:
    """Users' names appear only as plain identifiers and as quoted literals."""
    arguments: dict[str, str] = {}
    for name in inputs_of(stages):
        identifier = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_") or "x"
        identifier = f"x_{identifier}" if identifier[0].isdigit() else identifier
        while identifier in (*arguments.values(), "np") or keyword.iskeyword(identifier):
            identifier += "_"
        arguments[name] = identifier
    lines = [
        "import numpy as np",
        "",
        f"RESPONSE = {response!a}",
        f"COLUMNS = { {argument: name for name, argument in arguments.items()}!a}",
        "",
        "",
        f"def reduced_model({', '.join(arguments.values())}):",
        f'    """For numbers or arrays. Its error on the runs is {stages[-1].nsd:.0%} of the standard deviation."""',
        "    return (",
        f"        {stages[-1].constant!r}",
    ]
    for product in stages[-1].products:
        factors = (_in_python(piece, arguments[piece.name]) for piece in product)
        lines.append("        + " + "\n        * ".join(f"({own})" if product[1:] else own for own in factors))
    return "\n".join([*lines, "    )", ""])


def _in_python(piece: Piece, argument: str) -> str:
    if piece.by_level:
        return f"np.vectorize({piece.by_level!a}.__getitem__)({argument})"
    base = f" * ({argument} - {piece.centre!r})"
    terms = [f"{own!r}{base * (power > 0)}{f' ** {power}' * (power > 1)}" for power, own in piece.powers.items()]
    return (
        " + ".join(terms + [f"{piece.bend!r} * np.maximum({argument} - {piece.knee!r}, 0)"] * bool(piece.bend)) or "0.0"
    )
