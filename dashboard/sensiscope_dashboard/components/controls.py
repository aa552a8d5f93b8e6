"""Controls. A parameter's value lives in the URL; a field's value goes to the action of a button."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from sensiscope_dashboard.figures.style import spans_decades
from sensiscope_dashboard.view import HARMLESS, Action, View

Options = Iterable[str] | Mapping[str, str]


def options_of(options: Options) -> list[dict[str, str]]:
    labels = options if isinstance(options, Mapping) else {value: value for value in options}
    return [{"value": value, "label": label} for value, label in labels.items()]


def select(view: View, name: str, label: str, options: Options, width: int = 190, **more: Any) -> Any:
    data = options_of(options)
    return dmc.Select(
        id={"param": name},
        value=view.shown[name],
        data=data,
        label=label,
        w=width,
        allowDeselect=False,
        searchable=len(data) > 8,
        limit=300,
        comboboxProps={"width": "max-content", "position": "bottom-start"},
        **more,
    )


def width_for(view: View, label: str, names: Iterable[str]) -> int:
    """Of a picker of columns with its label beside it."""
    return int(7 * len(label) + 7.6 * min(max(14, *(len(view.look.short(name)) for name in names)), 30)) + 72


def multi_select(view: View, name: str, label: str, options: Options, most: int, **more: Any) -> Any:
    data = options_of(options)
    return dmc.MultiSelect(
        id={"param": name},
        value=view.shown[name],
        data=data,
        label=label,
        maxValues=most,
        limit=300,
        searchable=True,
        **{"className": "grows", **more},
    )


def counted_select(view: View, name: str, label: str, options: Options, most: int) -> Any:
    """It shows how many are chosen, and so stays on one line."""
    words = f"{len(view.shown[name]):,} of {len(options_of(options)):,}"
    width = {"width": "max-content", "position": "bottom-start"}
    return multi_select(view, name, label, options, most, className="counted", placeholder=words, comboboxProps=width)


def segments(view: View, name: str, label: str, options: Options, **more: Any) -> Any:
    return dmc.SegmentedControl(
        id={"param": name}, value=view.shown[name], data=options_of(options), **{"aria-label": label}, **more
    )


def scale_switch(view: View, names: Iterable[str]) -> Any:
    """Only where one of these columns spans decades."""
    if not any(spans_decades(view.study, name) for name in names):
        return None
    _ = view.look
    return segments(view, "log", "Axes", {"0": "Linear", "1": "Log"})


def slider(view: View, name: str, label: str, low: float, high: float, step: float, **more: Any) -> Any:
    control = dmc.Slider(
        id={"param": name}, value=view.shown[name], min=low, max=high, step=step, thumbLabel=label, **more
    )
    return html.Div([html.Div(label, className="control-label"), control], className="slider")


def number(view: View, name: str, label: str, low: int, high: int) -> Any:
    """A whole number. An action finds what is typed in it among the fields, too."""
    plain = {"allowDecimal": False, "hideControls": True, "thousandSeparator": ",", "clampBehavior": "blur"}
    return dmc.NumberInput(
        id={"param": name}, value=view.shown[name], label=label, min=low, max=high, w=130, debounce=600, **plain
    )


def decimal(view: View, name: str, label: str) -> Any:
    return dmc.NumberInput(
        id={"param": name}, value=view.shown[name], label=label, w=130, debounce=600, hideControls=True
    )


def field(name: str, label: str, value: str = "", **more: Any) -> Any:
    return dmc.TextInput(id={"field": name}, label=label, value=value, **{"className": "grows", **more})


def button(label: str, run: Action, key: Any = None, **more: Any) -> Any:
    marks = {"data-action": run.__name__, "data-key": json.dumps(key)}
    return dmc.Button(label, **marks, **({} if run.__name__ in HARMLESS else {"data-changes": ""}), **more)


def small_button(label: str, run: Action, key: Any = None, **more: Any) -> Any:
    return button(label, run, key, **{"variant": "subtle", "size": "compact-sm", **more})


def link(label: Any, href: str, kind: str = "") -> Any:
    """``kind`` is a class of the style sheet, such as “button”."""
    return dcc.Link(label, href=href, className=f"link {kind}".strip())


def anchor(label: Any, href: str, **more: Any) -> Any:
    """A link that can have any attribute, and stays as text in a report."""
    return html.A(label, href=href, **{"data-go": ""}, **more)


def download(label: str, href: str, file_name: str = "", kind: str = "") -> Any:
    return html.A(label, href=href, download=file_name, className=f"link {kind}".strip())


def row(*children: Any) -> Any:
    """Enter in a field of the row presses its button."""
    return html.Div([child for child in children if child is not None], className="controls")


def bar(*children: Any) -> Any:
    """A row with its labels beside the controls, not above them."""
    return html.Div([child for child in children if child is not None], className="controls bar")
