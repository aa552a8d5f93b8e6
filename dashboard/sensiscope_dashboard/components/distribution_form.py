"""The form in which an input's distribution is stated, for a model and for a table alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import Stated, declared_marginal
from sensiscope.probability.families import FAMILIES, family_title
from sensiscope.probability.goodness import fit_family
from sensiscope.probability.marginals import Parametric, moments
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Order, View

_BY_LOGS, _NORMALS = "lognormal-by-logs", "mixture"
_TITLES = {
    **{name: family_title(name) for name in FAMILIES},
    _BY_LOGS: "lognormal, by its logarithm",
    _NORMALS: "mixture of normals",
    "choice": "choice of values",
    "constant": "constant",
}
_CUTS = {"low": "cut below", "high": "cut above"}


def fields(view: View, name: str, stated: Stated | None, values: Vector, *, constant: bool) -> tuple[str, list[Any]]:
    """The form on screen, and its controls. A family other than the stated one starts from a fit to ``values``."""
    stated = stated or {}
    cuts = stated if stated.get("family") == "truncated" else {}
    inner = cuts.get("of", stated)
    forms = {key: title for key, title in _TITLES.items() if constant or key != "constant"}
    if inner.get("family") == "scipy":
        forms = {f"scipy:{inner['name']}": f"{inner['name']} (SciPy)", **forms}
    own, texts = _as_stated(name, inner)
    form = view.choice("family", forms, own if own in forms else "normal")
    shown = texts if form == own else _fitted(form, np.sort(values))
    if form not in ("choice", "constant"):
        shown |= {label: _texts([cuts[end]]) if cuts.get(end) is not None else "" for end, label in _CUTS.items()}
    boxes = [
        controls.field(
            f"parameter.{label}",
            label,
            value,
            **({} if label.endswith("s") else {"className": "", "w": 112}),
            placeholder="none" if label in _CUTS.values() else "equal" if label == "weights" else "",
        )
        for label, value in shown.items()
    ]
    return form, [controls.select(view, "family", "Distribution", forms, 190), *boxes]


def _texts(values: Any, digits: int = 10) -> str:
    return "; ".join(value if isinstance(value, str) else f"{value:.{digits}g}" for value in values)


def _as_stated(name: str, stated: Stated) -> tuple[str, dict[str, str]]:
    family = stated.get("family", "")
    found: Mapping[str, Any] = {}
    if family == "scipy":
        family, found = f"scipy:{stated['name']}", stated["parameters"]
    elif family == "lognormal":
        found = dict(zip(("mean", "std"), moments(declared_marginal(name, stated)), strict=True))
    elif family in (*FAMILIES, "constant"):
        found = {key: stated[key] for key in (FAMILIES[family].parameters if family in FAMILIES else ["value"])}
    elif family == "choice":
        found = {"values": stated["values"], "weights": stated.get("weights") or []}
    elif family == _NORMALS and all(part["family"] == "normal" for part in stated["parts"]):
        found = {f"{key}s": [part[key] for part in stated["parts"]] for key in ("mean", "std")}
        found = {**found, "weights": stated.get("weights") or []}
    texts = {
        key: _texts(v if isinstance(v, list) else [v], 8 if family == "lognormal" else 10) for key, v in found.items()
    }
    return family if texts else "", texts


def _fitted(form: str, ordered: Vector) -> dict[str, str]:
    halves = np.array_split(ordered, 2)
    found: dict[str, Any]
    if form == "constant":
        found = {"value": [np.median(ordered)]}
    elif form == "choice":
        found = {
            "values": np.unique(ordered)[
                :: max(len(np.unique(ordered)) // 4, 1) if len(np.unique(ordered)) > 12 else 1
            ],
            "weights": [],
        }
    elif form == _NORMALS:
        found = {"means": [half.mean() for half in halves], "stds": [half.std() for half in halves], "weights": []}
    else:
        family = "lognormal" if form == _BY_LOGS else form
        fit = fit_family(family, ordered) if len(ordered) > 3 and np.ptp(ordered) else None
        names = ("mean", "std") if form == "lognormal" else FAMILIES[family].parameters
        numbers = fit and (
            moments(Parametric(family, fit.parameters, "fitted")) if form == "lognormal" else fit.parameters
        )
        found = {key: [numbers[k]] if numbers else [] for k, key in enumerate(names)}
    spread = float(np.ptp(ordered)) or 1.0
    digits = int(np.clip(np.log10(np.abs(ordered).max() / spread + 1) + 4, 4, 12))
    return {key: _texts(numbers, digits) for key, numbers in found.items()}


def entered(order: Order, name: str, form: str) -> Stated:
    """What the fields say, checked."""
    typed = {key.removeprefix("parameter."): order.text(key) for key in order.fields if key.startswith("parameter.")}

    def number(label: str, text: str) -> float:
        try:
            return int(text) if form in ("choice", "constant") and text.strip().lstrip("-").isdigit() else float(text)
        except ValueError as error:
            hint = " Separate several by semicolons." if label.endswith("s") else ""
            raise SensiscopeError(f"{name} needs a number for {label}, not “{text}”.{hint}") from error

    def several(label: str, texts: bool = False) -> list[Any]:
        items = [item.strip() for item in typed[label].split(";" if ";" in typed[label] else ",") if item.strip()]
        try:
            return [number(label, item) for item in items]
        except SensiscopeError:
            if texts:
                return items
            raise

    cuts = {end: number(label, text) for end, label in _CUTS.items() if (text := typed.pop(label, ""))}
    stated: Stated = {"family": "lognormal" if form == _BY_LOGS else form}
    if form == "constant":
        stated["value"] = next(iter(several("value", texts=True)), None)
    elif form == "choice":
        stated |= {"values": several("values", texts=True), "weights": several("weights") or None}
    elif form == _NORMALS:
        means, stds = several("means"), several("stds")
        if len(means) != len(stds):
            raise SensiscopeError(f"The mixture of {name} needs as many stds as means.")
        parts = [{"family": "normal", "mean": mean, "std": std} for mean, std in zip(means, stds, strict=True)]
        stated |= {"parts": parts, "weights": several("weights") or None}
    elif form.startswith("scipy:"):
        stated = {"family": "scipy", "name": form[6:], "parameters": {k: number(k, text) for k, text in typed.items()}}
    else:
        stated |= {label: number(label, text) for label, text in typed.items()}
    stated = {"family": "truncated", "of": stated, **cuts} if cuts else stated
    declared_marginal(name, stated)
    return stated
