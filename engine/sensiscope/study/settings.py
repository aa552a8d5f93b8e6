"""Everything about a study that its user can change. It is stored as JSON."""

from dataclasses import dataclass, field
from typing import Any, Literal

from sensiscope.roles import Role

ROLES: tuple[Role, ...] = ("input", "response", "ignored")
Use = Literal["input", "response", "ignored", "weights", "steps"]
"""What a user can say of a column. The last two shape the runs, and the column itself is then ignored."""


def role_of(use: Use) -> Role:
    return use if use in ("input", "response") else "ignored"


@dataclass(frozen=True)
class Settings:
    roles: dict[str, Role]
    units: dict[str, str] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)
    """Expressions by the name of the response; each may use those before it."""
    constraints: list[str] = field(default_factory=list)
    overruled_failures: list[str] = field(default_factory=list)
    """Keys of the signs of failure that are real values after all."""
    failure_values: list[float] = field(default_factory=list)
    """Values of a response that mean that the run failed."""
    distributions: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By input: a family and its parameters."""
    input_groups: dict[str, list[str]] = field(default_factory=dict)
    noisy: list[str] = field(default_factory=list)
    """Responses that scatter even when the inputs are the same."""
    correlation: list[Any] = field(default_factory=list)
    """Two inputs with declared distributions and their Pearson correlation, for each pair that has one."""
    geometry: dict[str, Any] = field(default_factory=dict)
    """The fields of a ``Geometry`` that was uploaded."""
    plan: dict[str, Any] = field(default_factory=dict)
    """For the runs of a model, its ``Plan``."""

    # These stay out of the text that a study's id is a hash of, so that a file keeps the id that it has had.
    where: list[str] = field(default_factory=list, repr=False)
    """Conditions that a run must meet to be analysed."""
    subsets: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    """Selections that are analysed alone, by their titles: the ``rows``, and the ``columns`` that were brushed."""
    excluded: dict[str, list[int]] = field(default_factory=dict, repr=False)
    """Rows that are left out, by the user's reason."""
    labels: dict[str, str] = field(default_factory=dict, repr=False)
    """By column, where the user has given one."""
    levers: dict[str, Any] = field(default_factory=dict, repr=False)
    """What may be changed to meet the requirements: the fields of ``Levers``."""
    batches: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """Each ``Batch`` of runs that was proposed."""
    weights: str = field(default="", repr=False)
    """The column that weights the runs."""
    steps: str = field(default="", repr=False)
    """The column by which rows were gathered into runs. It holds the last step of each."""
    project: dict[str, Any] = field(default_factory=dict, repr=False)
    """The ``Project`` that came with the runs."""
    folders: dict[str, str] = field(default_factory=dict, repr=False)
    """What holds the run folders: the ``path`` of a folder on this machine, or the name of an ``upload``."""
    questions: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """Each open ``ReadingQuestion``."""
    answers: dict[str, Use] = field(default_factory=dict, repr=False)
    """By column, what the user said it is."""
    reasons: dict[str, str] = field(default_factory=dict, repr=False)
    """By column, why its role was guessed."""

    def is_regathered_by(self, name: str, use: Use) -> bool:
        """Whether that use of a column changes which rows make a run, so that the file must be read again."""
        return use != "ignored" and (use == "steps") != (name == self.steps)
