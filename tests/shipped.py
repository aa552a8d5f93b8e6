from functools import cache

from sensiscope.analysis import Request, compute
from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_sample


class Shipped:
    """A sample study, which keeps its results."""

    def __init__(self, workspace, name):
        self.study = workspace.open(open_sample(workspace, name)).study
        self.loaded = load(workspace.models.find(name))
        self.fetch = cache(lambda request: compute(self.study, request, self.fetch))

    def result(self, part, response=None):
        return self.fetch(Request(part, response or self.study.scalars[0]))

    def first_order(self, names, response=None):
        return [self.result("sobol", response).first[name].value for name in names]
