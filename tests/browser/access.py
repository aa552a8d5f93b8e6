"""What axe finds on a page."""

from axe_playwright_python.sync_playwright import Axe

from tests.browser.steps import settled

_RUN = """async ([scheme, options]) => {
  document.documentElement.dataset.mantineColorScheme = scheme;
  document.getAnimations().forEach((animation) => animation.finish());
  return (await axe.run({ resultTypes: ["violations"], ...options })).violations;
}"""
_OF_COLOUR = {"runOnly": ["color-contrast", "link-in-text-block"]}


def serious_violations(page):
    """Dark and light. The two differ in nothing but colour, which the style sheet sets."""
    settled(page)
    page.wait_for_function("!document.getAnimations().length")
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    return [
        f"{page.url}, {scheme}: {rule['id']}: {node['html'][:150]} {node['failureSummary'][:250]}"
        for scheme, options in (("dark", _OF_COLOUR), ("light", {}))
        for rule in page.evaluate(_RUN, [scheme, options])
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"][:2]
    ]
