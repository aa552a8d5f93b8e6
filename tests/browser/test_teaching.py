"""Formulas, lessons, presenting, and access for all."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from sensiscope_dashboard.pages import STUDY_PAGES
from sensiscope_dashboard.pages.lessons.points import LESSONS
from tests.browser.access import serious_violations
from tests.browser.steps import heading, settled, upload
from tests.tables import linear, written


def test_a_formula_becomes_a_study(page):
    page.goto("/")
    page.get_by_role("link", name="New study from a formula").click()
    page.get_by_label("Formula").fill("2*x1 - )")
    page.keyboard.press("Enter")
    expect(page.locator("mark")).to_have_text(")")
    page.get_by_label("Formula").fill("2*a + b")
    page.keyboard.press("Enter")
    expect(page.locator(".preview.current")).to_contain_text("a")
    page.get_by_label("high", exact=True).fill("0")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".preview.current")).to_contain_text("Mean -0.500")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(heading(page)).to_contain_text(re.compile("[ab] drives 50%"))


FINDINGS = [
    ("gradient", "drives 4%", "drives 96%"),  # 1 / (1 + σ²)
    ("correlation", re.compile(r"correlation of -?0\.0\d with y, and drives 6[23]%"), "drives 0%"),
    ("conditional-means", re.compile(r"hold 6\d%"), re.compile("hold [01]%")),
    ("first-and-total", "0% of the variance alone, and 60%", "and 0%"),
    ("invariance", re.compile(r"stays at 80%; its squared correlation goes from 80% to 4\d%"), "80% to 80%"),
    ("linear", "α² = 0.64, and an index of 0.64", "α² = 0.94, and an index of 0.94"),  # 1 / (1 + c²)
    ("sampling", "With 16 runs", "With 4 runs"),
    ("beta", "1 in 740 fails", "At β = 0, 50"),
]
"""Of each lesson: as it opens, and with its first slider at the left."""


def test_each_lesson_follows_its_slider_and_fits_a_projector(page):
    assert {lesson for lesson, *_ in FINDINGS} == set(LESSONS)
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto("/lessons")
    page.get_by_role("button", name="Present").click()
    expect(page.locator("#sidebar")).to_be_hidden()
    for lesson, usual, at_least in FINDINGS:
        page.evaluate("path => sensiscope.go(path)", f"/lessons/{lesson}?present=1")
        expect(heading(page)).to_contain_text(usual)
        settled(page)
        expect(page.locator(".figure").last).to_be_in_viewport(ratio=1)
        page.get_by_role("slider").first.press("Home")
        expect(heading(page)).to_contain_text(at_least)
    page.keyboard.press("Escape")
    expect(page.locator("#sidebar")).to_be_visible()


@pytest.mark.early
def test_axe_finds_no_serious_violation_on_any_page_light_or_dark(page, tmp_path):
    upload(page, written(tmp_path, linear().to_csv(index=False)))
    paths = [urlsplit(page.url).path, "/", "/model", "/model/ishigami", "/formula", f"/lessons/{next(iter(LESSONS))}"]
    tabs = [f"effects?show={tab}" for tab in ("surrogate", "what-if", "reduced")]
    paths += [f"/study/steel-frame-gaussian/{slug}" for slug in (*(page.slug for page in STUDY_PAGES), "report", *tabs)]
    for sample in ("Polynomial", "Steel frame, Gaussian"):
        page.goto("/")
        page.get_by_label(f"Open {sample}", exact=True).click()
        page.wait_for_url("**/study/*")

    found = []
    for path in paths:
        page.evaluate("path => sensiscope.go(path)", path)
        found += serious_violations(page)
    assert not found, "\n".join(found)
