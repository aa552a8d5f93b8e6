"""Pages write their addresses from the root. Here those get the prefix under which a proxy shows the server."""

from typing import Any

from dash.development.base_component import Component

_ADDRESSES = ("href", "src", "data-upload", "data-source")


def mounted(node: Any, prefix: str) -> Any:
    """Components are changed in place."""
    if prefix and isinstance(node, list | tuple):
        for child in node:
            mounted(child, prefix)
    elif prefix and isinstance(node, Component):
        for name in _ADDRESSES:
            if isinstance(address := getattr(node, name, None), str) and address.startswith("/"):
                setattr(node, name, prefix + address)
        mounted(getattr(node, "children", None), prefix)
    return node
