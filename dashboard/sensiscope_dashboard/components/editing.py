"""A setting's entries, each of which can be removed."""

from typing import Any

from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Done, Order, action


def entry(words: Any, remark: str, setting: str, item: Any, label: str = "Remove") -> Any:
    return entry_with(words, remark, remove_button(setting, item, label))


def entry_with(words: Any, remark: str, button: Any) -> Any:
    parts = [html.Span(words, className="grows"), html.Span(remark, className="quiet")]
    return html.Div([*parts, button], className="entry")


def remove_button(setting: str, item: Any, label: str = "Remove") -> Any:
    return controls.small_button(label, remove_setting, [setting, item], color="gray")


@action
def remove_setting(order: Order) -> Done:
    setting, item = order.key

    def without(items: Any) -> Any:
        return (
            {k: v for k, v in items.items() if k != item}
            if isinstance(items, dict)
            else [k for k in items if k != item]
        )

    try:
        order.view.change(setting, without)
    except SensiscopeError as error:
        if setting != "derived" or "cannot be read" not in str(error):
            raise
        raise SensiscopeError(
            f"{item} is used by a requirement, a filter or a later derived response. Remove that first."
        ) from error
    return Done()
