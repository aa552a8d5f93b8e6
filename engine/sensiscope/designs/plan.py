"""Which runs of which model a study is made of. It is stored as JSON with the study's settings."""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from sensiscope.probability.declared import Stated
from sensiscope.probability.nataf import Pair
from sensiscope.probability.space import InputSpace

RUN_ID, MESSAGE, FOLDER = "run_id", "failure message", "run folder"
"""The columns that a study of a model has beside its inputs and responses. Runs count from 1."""
CHOSEN = "chosen"
"""The column that marks the runs which were proposed, rather than drawn from the inputs' distribution."""
BEFORE_CHOSEN = 10_000_000
"""A model's chosen runs count on from here, beyond any design, so that the design can still grow."""
PROJECT = "project:"
"""The location of a plan that has no model, since a project file declared its inputs."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    model: str
    location: str
    """The plugin's file or entry point."""
    function: str
    inputs: dict[str, Stated]
    correlation: list[Pair] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    constraints: list[str] = field(default_factory=list)
    histories: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For a response with a value per step: the title of its ``axis``, and where the steps are ``at``."""
    geometry: dict[str, Any] = field(default_factory=dict)
    """The fields of a ``Geometry``."""
    about: str = ""
    fingerprint: str = ""
    """Of the plugin's code, from the first run on."""
    design: str = "lhs"
    budgets: list[int] = field(default_factory=lambda: [0])
    """The first one, then each addition."""
    seed: int = 0
    second_order: bool | None = None
    at: dict[str, float] = field(default_factory=dict)
    """Where the local gradient is taken; at its mean for an input that is not named."""
    exported: bool = False
    """The runs are made elsewhere."""

    @property
    def budget(self) -> int:
        return sum(self.budgets)

    @cached_property
    def space(self) -> InputSpace:
        """Without the plugin's functions, so conditional inputs can be described but not drawn."""
        return InputSpace(self.inputs, self.correlation)

    @property
    def dimensions(self) -> int:
        return len(self.space.random)

    def to_json(self) -> dict[str, Any]:
        return dict(json.loads(json.dumps(asdict(self), default=lambda value: value.tolist())))
