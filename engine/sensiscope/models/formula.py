"""A model that is typed, such as ``2*x1 - x2^2``. It goes through the one expression evaluator."""

import re
from typing import Any

from sensiscope import expressions
from sensiscope.errors import SensiscopeError
from sensiscope.models.model import Model, model

FORMULA = "formula:"
"""Starts the location of such a model; the text follows."""
_NAMED = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)")
_USUAL = {"family": "uniform", "low": -1, "high": 1}


def formula_model(text: str) -> Model:
    """Every name is an input. The response is y, unless the text starts like ``stress =``."""
    named = _NAMED.match(text)
    response = named[1] if named else "y"
    body = " " * named.end() + text[named.end() :] if named else text  # errors keep their place
    expression = expressions.parse(body, expressions.names_in(body))
    if not expression.columns:
        raise SensiscopeError("The formula has no input. Name at least one, as in 2*x1 - x2^2.")
    if response in expression.columns:
        raise SensiscopeError(f"{response} is an input, so the response needs another name: start with “result =”.")

    def formula(**inputs: Any) -> dict[str, Any]:
        return {response: expression.evaluate(inputs.__getitem__, len(next(iter(inputs.values()))))}

    formula.__doc__ = f"{response} = {body.strip()}"
    return model(dict.fromkeys(expression.columns, _USUAL), vectorized=True)(formula)
