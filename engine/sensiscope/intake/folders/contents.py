"""What a file in a run's folder holds."""

from dataclasses import dataclass, field

from sensiscope.fields.array import Trace
from sensiscope.meshes import Mesh, Place
from sensiscope.roles import Role


@dataclass
class Contents:
    values: dict[str, float | str] = field(default_factory=dict)
    role: Role | None = None
    """Of the values, where the file tells."""
    response_names: list[str] = field(default_factory=list)
    """Those that a parameter file asks for."""
    traces: dict[str, Trace] = field(default_factory=dict)
    axis: str = ""
    units: dict[str, str] = field(default_factory=dict)
    mesh: Mesh | None = None
    places: dict[str, Place] = field(default_factory=dict)
    """Of each trace that lies on the mesh."""
    has_lists: bool = False
    """Beside its values, and so perhaps curves too."""
    filled: float = 1.0
    """The share of the traces' values that are finite."""
    has_failed: bool = False
    """The solver says so."""
