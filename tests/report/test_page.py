"""A study's report, in a real browser."""

import csv
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import tuner
from tuner.results.designs import show_parameter, show_rate

HOSTILE = r"</title><script>window.ran = 1</script><img src=x> $\frac{ $ --> {{ 7*7 }} ../é"
STUDY = f"""
title = '{HOSTILE}'

[[task]]
title = '{HOSTILE}'
command = "front"
methods = ["gradient", '=$x^$<b>.py:mine']
kappa = 5
levels = [0, 1]

[[task]]
command = "rate"
method = ['=$x^$<b>.py:mine', "gradient"]
kappa = 10
step = [0.5, 3, 1]
"""
METHOD = """
import tuner

@tuner.method(step=tuner.Step(0, 4))
def mine(f, x, *, step):
    return x - 0.5 * step * f.grad(x)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "=$x^$<b>.py").write_text(METHOD)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return tuner.run(folder / "study.toml", out=folder / "out", jobs=1)


@pytest.fixture(scope="module")
def visit(study, tmp_path_factory):
    """The page, opened far from its folder, with every request and complaint of the browser."""
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser_path is None and not os.environ.get("CI"):
        pytest.skip("chromium is not on the PATH")
    alone = tmp_path_factory.mktemp("alone") / "report.html"
    shutil.copy(study.files[0], alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        page, events = browser.new_page(offline=True), []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", events.append)
        page.goto(alone.as_uri())
        yield page, events
        browser.close()


def test_hovering_over_a_front_point_shows_its_design(study, visit):
    page, _ = visit
    markers, tip, points = page.locator("#task-1 .point"), page.get_by_role("tooltip"), study.tasks[0].points
    expect(markers).to_have_count(len(points))
    assert len(points) == 4
    for marker, point in zip(markers.all(), points, strict=True):
        marker.hover(force=True)  # the two methods' markers cover each other
        expect(tip).to_be_visible()
        step = show_parameter(point.parameters["step"])
        assert f"{point.method}\nslack = {point.slack:g}\nrate = {show_rate(point.rate)}\nstep = {step}" in (
            tip.text_content()
        )
    page.locator("h1").hover()
    expect(tip).to_be_hidden()


def test_a_sweep_has_a_marker_for_each_proved_row(visit):
    page, _ = visit
    expect(page.locator("#task-2 tbody tr")).to_have_count(6)
    expect(page.locator("#task-2 .point")).to_have_count(5)
    expect(page.locator("#task-2")).to_contain_text("At method = gradient, step = 3: Its state provably fails")
    page.locator("#task-2 .point").last.focus()
    expect(page.get_by_role("tooltip")).to_contain_text("method = gradient\nstep = 1\nstatus = certified\nrate = 0.9")


def test_the_page_needs_nothing_else_and_says_how_it_was_made(study, visit):
    page, events = visit
    assert events == [page.url]
    expect(page.locator("#task-2 .commands")).to_contain_text("tuner rate '=$x^$<b>.py:mine' --kappa 10 --step 0.5")
    expect(page.locator("footer")).to_contain_text(f"tuner {tuner.__version__}, Python")
    ids = page.locator("[id]").evaluate_all("all => all.map(each => each.id)")
    assert len(ids) == len(set(ids))
    links = page.locator(".files a").evaluate_all("all => all.map(each => each.getAttribute('href'))")
    assert len(links) == 10
    assert all((study.files[0].parent / link).exists() for link in links)


def test_the_users_text_stays_text_in_the_page(visit):
    page, _ = visit
    assert page.title() == page.locator("h1").text_content() == HOSTILE
    assert page.evaluate("window.ran") is None
    expect(page.locator("img, b")).to_have_count(0)


def test_the_users_text_stays_text_in_file_names_and_tables(study):
    folder = study.files[0].parent
    assert all(set(file.name) <= set("abcdefghijklmnopqrstuvwxyz0123456789-.") for file in folder.rglob("*"))
    rows = list(csv.DictReader((folder / "task-02-rate.csv").read_text().splitlines()))
    assert rows[0]["method"] == "'=$x^$<b>.py:mine"
