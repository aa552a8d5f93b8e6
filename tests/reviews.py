"""The review of a study, computed on the spot."""

from functools import cache

from sensiscope.analysis import compute
from sensiscope.review.whole import Review, subjects_of


def review_of(study, **options):
    fetch = cache(lambda request: compute(study, request, fetch))
    return Review(study, subjects_of(study), fetch, **options)
