"""The report as a reader meets it: a local file, opened in Chromium."""

import os
import shutil
from types import SimpleNamespace

import pytest

import episql
from tests.helpers import table
from tests.plots.registries import PERSIAN, SCRIPT, THAI, suppressed_report

pytestmark = pytest.mark.slow

FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
WIDTHS = "[...document.images].map(image => image.naturalWidth)"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        if os.environ.get("EPISQL_REQUIRE_BROWSER"):
            pytest.fail("EPISQL_REQUIRE_BROWSER is set, but chromium is not on PATH")
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(suppressed_report().html, encoding="utf-8")
    with browser.new_page(viewport={"width": 1200, "height": 800}) as page:
        requests, trouble = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: trouble.append(message.text))
        page.goto(path.as_uri())
        yield SimpleNamespace(page=page, address=path.as_uri(), requests=requests, trouble=trouble)


def test_labels_are_text_and_nothing_is_run_or_fetched(opened):
    page = opened.page
    assert {SCRIPT, THAI, PERSIAN} < set(page.locator("#rates tbody th").all_inner_texts())
    assert page.title() == page.inner_text("h1") == SCRIPT
    assert page.inner_text(".notice") == "Synthetic <b>data"
    assert (page.locator("script").count(), opened.trouble) == (0, [])
    assert [url for url in opened.requests if not url.startswith("data:")] == [opened.address]
    assert page.evaluate(WIDTHS) == [720] * 7

    sql = page.locator("#rates code")
    assert not sql.is_visible()
    page.click("#rates summary")
    assert "epi_standardized_rate(" in sql.inner_text()


def test_it_fits_a_phone_with_figures_drawn_for_one_and_prints(opened):
    page = opened.page
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    page.click("#trends summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate(WIDTHS) == [374] * 7

    page.set_viewport_size({"width": 673, "height": 1000})  # A4, less the margins.
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 673
    assert not page.locator("nav").is_visible()
    assert page.locator("#trends details[open] code").is_visible()


def test_a_long_table_is_folded_on_a_screen_and_open_on_paper(browser):
    counts = table("area, deaths, population", *((n, 50, 1000) for n in range(77)))
    with browser.new_page() as page:
        page.set_content(episql.report(counts, by="area"))
        last = page.locator("#rates tbody tr").last
        assert not last.evaluate("row => row.checkVisibility()")
        page.emulate_media(media="print")
        assert last.evaluate("row => row.checkVisibility()")
