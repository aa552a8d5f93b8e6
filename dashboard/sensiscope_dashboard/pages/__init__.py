"""A file per page. A study's pages are listed here, in the order of the sidebar."""

from sensiscope_dashboard.pages import (
    anthill,
    contributions,
    convergence,
    correlation,
    distributions,
    effects,
    fields,
    overview,
    reliability,
    runs,
    screening,
    setup,
    trade_offs,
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
        fields,
        trade_offs,
        runs,
        setup,
    )
]
