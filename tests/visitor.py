"""What a browser sends to the server, without the browser."""

import json
import time
import urllib.request

_DRAWN = [(name, "children") for name in ("header", "sidebar", "page", "work")] + [
    ("drawn", "data"),
    ("poll", "disabled"),
]


def _prop(identity, name, value=None):
    return {"id": identity, "property": name, "value": value}


def _callback(output, outputs, inputs, state=()):
    return {"output": output, "outputs": outputs, "inputs": inputs, "state": state, "changedPropIds": []}


def asking_for(address):
    path, _, search = address.partition("?")
    place = [_prop("url", "pathname", path), _prop("url", "search", search)]
    return _callback(
        "..{}..".format("...".join(map(".".join, _DRAWN))),
        [{"id": identity, "property": name} for identity, name in _DRAWN],
        [*place, _prop("theme", "computedColorScheme", "light"), _prop("redraw", "data")],
    )


class Visitor:
    def __init__(self, url):
        self.url = url

    def _call(self, body):
        request = urllib.request.Request(
            f"{self.url}/_dash-update-component", json.dumps(body).encode(), {"Content-Type": "application/json"}
        )
        with urllib.request.urlopen(request) as reply:
            return reply.read().decode()

    def page(self, address):
        """As JSON text."""
        return self._call(asking_for(address))

    def settled(self, address, pause=0.35):
        while '"data-busy":"true"' in (page := self.page(address)):
            time.sleep(pause)
        return page

    def order(self, path, action, key=None):
        order = _prop("order", "data", {"action": action, "key": key, "typed": {}, "number": 1})
        state = [_prop("url", "pathname", path), _prop("url", "search", ""), [], [], []]
        reply = self._call(_callback("done.data", {"id": "done", "property": "data"}, [order], state))
        return json.loads(reply)["response"]["done"]["data"]
