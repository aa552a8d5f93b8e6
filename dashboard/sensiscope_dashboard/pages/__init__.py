"""A file per page. A study's pages are listed here, in the order of the sidebar."""

from sensiscope_dashboard.pages import (
    anthill,
    contributions,
    convergence,
    correlation,
    distributions,
    effects,
    overview,
    reliability,
    runs,
    screening,
    setup,
)

STUDY_PAGES = [
    module.PAGE
    for module in (
        overview,
        anthill,
        correlation,
        distributions,
        contributions,
        effects,
        convergence,
        screening,
        reliability,
        runs,
        setup,
    )
]
