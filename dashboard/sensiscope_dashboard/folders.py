"""Where the files that ship with the program are."""

from pathlib import Path
from typing import Literal


def shipped(name: Literal["assets", "sample_studies"]) -> Path:
    """Inside the package in a wheel; at the root in a checkout."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parents[1] / name
