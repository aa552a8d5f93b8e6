"""What the parts of Setup share: changing one setting, and a list of entries that can be removed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Done, Order, action


def change(order: Order, setting: str, edit: Callable[[Any], Any]) -> None:
    """Nothing is saved unless the study is sound with the new value."""
    order.view.workspace.studies.update(
        order.view.id,
        lambda stored: replace(
            stored, study=stored.study.changed(**{setting: edit(getattr(stored.study.settings, setting))})
        ),
    )


def entry(words: Any, remark: str, setting: str, item: Any, label: str = "Remove") -> Any:
    remove = controls.small_button(label, remove_setting, [setting, item], color="gray")
    return html.Div(
        [html.Span(words, className="grows"), html.Span(remark, className="quiet"), remove], className="entry"
    )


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
        change(order, setting, without)
    except SensiscopeError as error:
        if setting != "derived" or "cannot be read" not in str(error):
            raise
        raise SensiscopeError(
            f"{item} is used by a constraint or a later derived response. Remove that first."
        ) from error
    return Done()
