"""What axe finds on a page."""

from tests.browser.steps import settled


def serious_violations(page, **options):
    settled(page)
    page.wait_for_function("!document.getAnimations().length")
    found = page.evaluate(
        "async options => (await axe.run(options)).violations", {"resultTypes": ["violations"], **options}
    )
    return [
        f"{page.url}: {rule['id']}: {node['html'][:150]} {node['failureSummary'][:250]}"
        for rule in found
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"][:2]
    ]
