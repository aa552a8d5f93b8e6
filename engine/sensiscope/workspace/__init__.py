"""What is kept on disk: studies, uploads that await confirmation, and cached results; and the jobs that compute."""

from sensiscope.workspace.store import StoredStudy
from sensiscope.workspace.workspace import Workspace

__all__ = ["StoredStudy", "Workspace"]
