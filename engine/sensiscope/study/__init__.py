"""A table of runs, and what the user says about it."""

from sensiscope.study.settings import Role, Settings, Use
from sensiscope.study.study import Study

__all__ = ["Role", "Settings", "Study", "Use"]
