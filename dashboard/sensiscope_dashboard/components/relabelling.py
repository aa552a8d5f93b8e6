"""The last step in drawing a page: each column's name becomes its label, with the name on hover."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from sensiscope_dashboard.components.table import Table
from sensiscope_dashboard.naming import Label, Naming

VERBATIM = "verbatim"
"""The class of an element that holds the user's own words."""
_AS_THEY_ARE = ("Pre", "Code", "Graph", "AgGrid")


def kind_of(node: Any) -> str:
    """Dash's name for a component, such as “Div”; empty for anything else."""
    kinds = type(node).__mro__ if isinstance(node, Component) else ()
    return next((kind.__name__ for kind in kinds if kind.__module__.startswith("dash")), "")


def relabelled(node: Any, naming: Naming) -> Any:
    """Components are changed in place."""
    if isinstance(node, str):
        pieces = naming.pieces(node)
        if not any(isinstance(piece, Label) and piece != piece.name for piece in pieces):
            return "".join(pieces)
        return html.Span([html.Span(str(k), title=k.name) if isinstance(k, Label) else k for k in pieces])
    if isinstance(node, list | tuple):
        return [relabelled(child, naming) for child in node]
    kind = kind_of(node)
    if isinstance(node, Table):
        node.draw(naming)
    elif kind in ("Select", "MultiSelect"):
        node.data = [option | {"label": naming.said(option["label"])} for option in node.data]
    elif kind and kind not in _AS_THEY_ARE and VERBATIM not in (getattr(node, "className", None) or ""):
        if getattr(node, "children", None) is not None:
            node.children = relabelled(node.children, naming)
        for prop in ("label", "placeholder"):
            if isinstance(getattr(node, prop, None), str):
                setattr(node, prop, naming.said(getattr(node, prop)))
    return node
