"""The report as a reader meets it: in a browser with no network."""

import re
import shutil
from contextlib import contextmanager

import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.report import write_report
from tests.analysis.towns import BUS, FIRE, driven, shuttle, town
from tests.report import folders
from tests.report.folders import FORMULA, LINK, SCRIPT, save_run

_FLAGS = [
    "--disable-gpu",
    "--disable-gpu-compositing",
    "--disable-software-rasterizer",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, report, width=1280, height=800):
    """The page, which must raise no error and ask for nothing but itself."""
    page = browser.new_page(offline=True, viewport={"width": width, "height": height})
    page.set_default_timeout(120_000)
    faults, requests = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    assert faults == []
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [report.as_uri()]


def test_a_replan_s_changes_come_first_and_its_sheets_carry_the_revision(browser, tmp_path):
    (run := tmp_path / "run").mkdir()
    # The first bus is on its way back from A. The second sets out later, and is on its way there.
    types = [BUS, BUS | {"id": "van", "ready_at": 12}]
    routes, fleet = (shuttle(4), shuttle(4, kind="van")), {"bus": 1, "van": 1}
    folders.save_run(run, *driven(town(start="13:00", vehicle_types=types), *routes, fleet=fleet))
    news = {"roads": [{"from": "A", "to": "H", "closes_at": "now"}]}
    lbbd.replan(run, at=18, news=news, out=tmp_path / "new", options={"executor": "serial", "max_tasks": 4})
    with opened(browser, tmp_path / "new" / "report.html", width=390) as page:
        assert page.get_by_text("turn round").first.bounding_box()["y"] < 800
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.emulate_media(media="print")
        sheets = page.locator(".sheet").all_text_contents()
        assert sheets and all("Revision 1, of 13:18" in sheet for sheet in sheets)
        bus, van, area, *_ = sheets
        assert "TURN ROUND" in bus and "FIRST FINISH: 13:22 A: pick up 4 low priority" in van
        assert "UNDER WAY, beside what follows: 13:22 van 1: pick up 4 low priority" in area


def test_a_solved_run_from_picker_to_paper(browser, tmp_path):
    words = ["method=stwf", "executor=serial", "workers=1"]
    assert main(["solve", "roxborough", "--out", str(tmp_path), *words]) == 0
    report = tmp_path / "report.html"
    assert report.stat().st_size < 8_000_000
    with opened(browser, report) as page:
        figures = ["map", "timeline", "curves", "beds", "shelter-sets", "use", "distances", "history"]
        figures.append("category-curves")
        assert [name for name in figures if not page.locator(f"#{name} .trace").count()] == []
        assert page.locator("#curves .trace").count() == 4
        assert page.locator("#picker option").count() == 54

        # The first scenario has 10 + 243, 10 + 244 and 10 + 241 people.
        page.select_option("#picker", index=0)
        assert page.locator("#facts dd").first.inner_text() == "758"
        assert page.evaluate("document.getElementById('curves').data[0].y.at(-1)") == 758
        page.select_option("#vehicle", label="bus 2")
        assert page.locator("#sheets .sheet:visible h4").all_inner_texts() == ["bus 2"]
        page.select_option("#categories select >> nth=1", index=0)
        assert page.locator("#categories tr").nth(2).locator("td").nth(2).inner_text() == "758"

        with page.expect_download() as download:
            page.click("#download")
        header, *lines = (tmp_path / "drivers.csv").read_bytes().splitlines()
        own = [line for line in lines if line.startswith(b"north-short-pop_low-p1_low,")]
        assert download.value.path().read_bytes().splitlines() == [header, *own]

        drivers = page.locator("#vehicle option").count()
        page.emulate_media(media="print")
        assert page.locator("#sheets .sheet:visible").count() == drivers
        assert pages_printed(page, "print-sheets", "A4") == drivers


def pages_printed(page, button, paper):
    page.evaluate(f"window.print = () => {{}}; document.getElementById('{button}').click()")
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def test_a_usual_day_fits_one_page_and_a_long_one_runs_on(browser, tmp_path):
    with opened(browser, write_report(save_run(tmp_path, *folders.long_days()))) as page:
        premises = page.locator("#premises").bounding_box()
        assert premises["y"] + premises["height"] < 800
        page.evaluate("window.print = () => {}; document.getElementById('print-sheets').click()")
        assert page.locator("#paper .long h4").all_text_contents() == ["bus 3"]
        assert page.locator("#paper .name-line").count() == 3
        # Two days take a page each. The long one takes two or three, by the fonts.
        assert pages_printed(page, "print-sheets", "Letter") in (4, 5)


def test_the_sheets_on_a_phone_and_for_each_site(browser, tmp_path):
    with opened(browser, write_report(save_run(tmp_path, *folders.night_run())), 360, 640) as page:
        spare = page.locator("#spare").bounding_box()
        assert spare["y"] + spare["height"] < 640
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        cut_off = "nodes => nodes.filter(node => node.getBoundingClientRect().right > 360).length"
        assert (
            page.locator(
                ":is(.stacked td, .cards div, .plot, select, button):visible:not(.scrolls *)"
            ).evaluate_all(cut_off)
            == 0
        )
        assert page.locator("#timeline .nsewdrag").last.bounding_box()["width"] > 180
        cells = page.locator("#sheets tbody tr").nth(3).locator("td").all_text_contents()
        assert cells == [
            "3", "Ash House1 Ash Lane, Elm · +1 555 0100", "Pick up 3 low priorityRefuge: General, 10 min",
            "00:10 next day",
            "00:15 next day", "00:20 next day", "00:30 next day", "3",
        ]  # fmt: skip
        home = page.inner_text("#site-sheets .shown")
        assert "7 people will be fetched" in home and "NO VEHICLE IS PLANNED for 1 low priority" in home
        page.set_viewport_size({"width": 800, "height": 360})  # the phone is turned, and can zoom again
        # wait_for_function needs eval, which the page forbids.
        expect = pytest.importorskip("playwright.sync_api").expect
        expect(page.locator("#curves")).to_have_js_property("layout.dragmode", "zoom", timeout=60_000)
        assert pages_printed(page, "print-sites", "A4") == 2


def test_one_sheet_is_saved_or_printed_with_nobody_elses_details(browser, tmp_path):
    with opened(browser, write_report(save_run(tmp_path, *folders.two_homes())), 360, 640) as page:
        page.select_option("#vehicle", label="bus 2")
        with page.expect_download() as download:
            page.click("#save-sheet")
        download.value.save_as(saved := tmp_path / download.value.suggested_filename)
        assert pages_printed(page, "print-sheet", "A4") == 1
        page.click("#print-sheet")
        assert page.locator("#paper h4").all_text_contents() == ["bus 2"]
        page.select_option("#site", label="Birch Court")
        with page.expect_download() as download:
            page.click("#save-site")
        site = download.value.path().read_text()
    assert "2 Birch Road" in site and "call 555-0199" in site
    assert not any(text in site for text in ("Key safe", "Ash Lane", "<script"))
    assert saved.name == "bus-2.html"
    assert not any(text in saved.read_text() for text in ("Ash Lane", "555-0101", "oxygen", "<script"))
    page = browser.new_page(offline=True, viewport={"width": 360, "height": 640})
    page.goto(saved.as_uri())
    text = page.inner_text("main")
    assert all(part in text for part in ("Key safe <4411>", "call 555-0199", "Refuge: General, 7 min"))
    assert page.locator(".sketch text").all_text_contents() == ["0", "1"]
    assert page.locator(".sketch svg").bounding_box()["width"] > 300
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 1
    page.close()


def test_a_public_page_draws_no_private_home(browser, tmp_path):
    with opened(browser, write_report(save_run(tmp_path, *folders.two_homes()), public=True)) as page:
        assert set(page.locator("#map .annotation-text").all_text_contents()) >= {"Birch Court", "General"}
        assert "Home 1" not in page.inner_text("#map") and "Home 1" in page.inner_text("#causes")
        assert page.locator("#curves .trace").count() and not page.locator(".sheet").count()


def test_users_text_stays_text(browser, tmp_path):
    with opened(browser, write_report(save_run(tmp_path, *folders.oddly_named_run()))) as page:
        assert page.evaluate("window.hacked") is None
        assert page.inner_text("h1") == SCRIPT
        assert page.inner_text("#picker").startswith(SCRIPT)
        assert {FORMULA, LINK} <= set(page.locator("#sheets td b").all_inner_texts())
        assert f"{SCRIPT} · {LINK}" in page.inner_text("#site-sheets .shown")
        assert {FORMULA, LINK} <= set(page.locator("#map .annotation-text").all_text_contents())
        assert {FORMULA, f"{LINK} 1"} <= set(page.locator("#timeline .ytick text").all_text_contents())
        page.locator("#map .point").nth(1).hover(force=True)
        assert FORMULA in page.text_content("#map .hovertext")
        scale = page.locator("#map .annotation-text").last.text_content()
        page.evaluate("Plotly.relayout('map', {'xaxis.range': [-90, 90], 'yaxis.range': [-45, 45]})")
        page.locator("#map .annotation-text", has_text="20 km").wait_for()
        assert scale != "20 km"
        assert page.locator("main a").count() == 0
        assert "x" not in page.locator("main b, main tspan").all_text_contents()


def test_an_evaluation_draws_cost_against_risk(browser, tmp_path):
    with opened(browser, write_report(folders.save_evaluation(tmp_path))) as page:
        assert page.locator("#cost-risk .point").count() == 3
        assert FORMULA in page.locator("#cost-risk .annotation-text").all_text_contents()
        assert page.locator("#timeline .trace").count() > 0


def test_an_empty_town(browser, tmp_path):
    fire = FIRE | {"people": {}, "beds": {}, "deadline": {}}
    empty = town(areas=[], hospitals=[], shelters=[], vehicle_types=[], road_km={}, scenarios=[fire])
    with opened(browser, write_report(save_run(tmp_path, *driven(empty, fleet={})))) as page:
        assert page.inner_text(".outcome") == "Nobody is waiting to be evacuated."
        assert page.inner_text("#sheets") == "No vehicle moves in this scenario."
