"""One folder with everything that Sensiscope keeps."""

import os
from pathlib import Path

import platformdirs

from sensiscope.analysis import Outcome, Request, is_quick
from sensiscope.workspace.cache import Results, key_for
from sensiscope.workspace.drafts import Drafts
from sensiscope.workspace.jobs import Job, Jobs
from sensiscope.workspace.store import Store, StoredStudy


class Workspace:
    def __init__(self, home: Path | None = None) -> None:
        stated = home or os.environ.get("SENSISCOPE_HOME") or platformdirs.user_data_dir("sensiscope", appauthor=False)
        self.home = Path(stated).expanduser().absolute()
        self.studies = Store(self.home)
        self.drafts = Drafts(self.home)
        self.results = Results(self.home)
        self.jobs = Jobs(self.home, self.results.remember)

    def result(self, stored: StoredStudy, request: Request, *, urgent: bool = True) -> Outcome | Job:
        """The outcome if it is cached or quick, else the job that computes it."""
        if is_quick(stored.study, request):
            return self.results.fetch(stored.id, stored.study, request)
        key = key_for(stored.id, stored.study, request)
        return self.results.get(stored.id, key) or self.jobs.submit(key, stored.id, request, urgent=urgent)

    def delete(self, study_id: str) -> None:
        if self.studies.exists(study_id):
            self.jobs.cancel(study_id)
            self.jobs.retry(study_id)
            self.studies.delete(study_id)
            self.results.forget(study_id)
