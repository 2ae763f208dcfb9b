"""The made-up town in examples/, from the manual's command to routes that keep out of the fire."""

import csv
import json
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform
from scipy.spatial import KDTree

import lbbd
from lbbd.analysis.caught import OtherFires
from lbbd.analysis.streets import drives
from lbbd.cli.main import main
from lbbd.problem.drivers import vehicle_names
from lbbd.problem.replay import replay
from tests.manual import blocks, run_page
from tests.replanning.ledger import three_replans
from tests.report.test_browser import browser, opened, pages_printed  # noqa: F401

pytestmark = pytest.mark.xdist_group("town")

ROOT = Path(__file__).parents[2]
TOWN = ROOT / "examples" / "town"
BUFFER_METRES, MARGIN, STEP_MINUTES = 150, 5, 10
QUICK = ["executor=serial", "workers=1"]
HOSTILE = "=1+1<img src=x onerror=alert(1)></script>"


def assert_within(lines, path):
    assert set(lines) <= set(path.read_text("utf-8-sig").splitlines())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The manual's run, with one road renamed, and with its map files gone afterwards."""
    folder = tmp_path_factory.mktemp("town")
    streets = shutil.copytree(TOWN, folder / "examples" / "town") / "streets.geojson"
    streets.write_text(streets.read_text().replace("Valley Highway", HOSTILE))
    quick = {"solve": ["max_tasks=8", "time_limit=300", *QUICK], "evaluate": ["effort=0.1"]}
    run_page("how-to/town.md", folder, quick, lambda rows: assert_within(rows, TOWN / "settings.csv"))
    shutil.rmtree(folder / "examples")
    return folder / "runs" / "town"


class Fire:
    """The raster itself, as the centres of its burnt cells. It shares no code with the loader."""

    def __init__(self, name):
        with rasterio.open(TOWN / "fires" / f"{name}.tif") as raster:
            cells, self._crs = raster.read(1), raster.crs
            rows, columns = np.nonzero(cells != raster.nodata)
            self._centres = KDTree(np.column_stack(raster.xy(rows, columns)))
        # The town's fire.timing is previous: a cell burns at the outline before its own.
        self._minutes = np.append(cells[rows, columns] - STEP_MINUTES, np.inf)

    def spare(self, line, leave, arrive):
        """The least minutes by which a vehicle at an even pace is ahead of the fire, tried every 25 m."""
        corners = np.column_stack(transform("EPSG:4326", self._crs, *zip(*line, strict=True)))
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        shares = np.linspace(0, 1, int(along[-1] / 25) + 2)
        spots = np.column_stack([np.interp(shares * along[-1], along, axis) for axis in corners.T])
        near = self._centres.query(spots, k=30, distance_upper_bound=BUFFER_METRES)[1]
        return (self._minutes[near].min(axis=1) - leave - shares * (arrive - leave)).min()


def test_no_vehicle_is_ever_where_the_fire_has_been(run):
    fires = {path.stem: Fire(path.stem) for path in (TOWN / "fires").iterdir()}
    features = json.loads((run / "routes.geojson").read_text(encoding="utf-8"))["features"]
    plan = lbbd.load_plan(run / "plan.json")
    assert len(features) == sum(len(route.stops) - 1 for s in plan.scenarios for route in s.routes)
    spare, parked = [], {}
    for feature in features:
        move, line = SimpleNamespace(**feature["properties"]), feature["geometry"]["coordinates"]
        assert move.on_streets
        assert parked.get((move.scenario, move.vehicle), line[0]) == line[0]
        parked[move.scenario, move.vehicle] = line[-1]
        spare.append(fires[move.scenario].spare(line, move.leave, move.arrive))
    assert MARGIN <= min(spare) < 30
    assert any(feature["properties"]["detour"] for feature in features)


def test_sheets_are_caught_in_another_fire_wherever_they_cross_its_burnt_ground(run):
    instance = lbbd.load_instance(run / "instance.json")
    fires, verdicts = OtherFires(instance), []
    rasters = [Fire(scenario.id) for scenario in instance.scenarios]
    for own in replay(instance, lbbd.load_plan(run / "plan.json")).scenarios:
        driven, names, moves = fires.drive(instance, own), vehicle_names(own), drives(instance, own)
        for number, raster in enumerate(rasters):
            stopped = {meeting.vehicle: meeting for meeting in driven.meetings(number)}
            for move in moves:
                meeting = stopped.get(names[move.visit.vehicle])
                if meeting is None or move.visit.stop <= meeting.stop - (meeting.road_from is None):
                    is_caught = meeting is not None and move.visit.stop == meeting.stop
                    verdicts.append((is_caught, raster.spare(move.points, move.minutes[0], move.minutes[-1])))
    assert min(spare for is_caught, spare in verdicts if not is_caught) >= 0
    # A closure errs on the safe side, by a few minutes.
    assert max(spare for is_caught, spare in verdicts if is_caught) < STEP_MINUTES


def test_every_way_is_safe_until_it_closes_and_not_for_long_after():
    instance, spare = lbbd.load_instance(TOWN), []
    scenario, fire = instance.scenarios[0], Fire(instance.scenarios[0].id)
    for road in scenario.roads[::2]:
        usual = instance.road_km[road.origin][road.to], instance.road_minutes[road.origin][road.to]
        ways = [(*usual, road.closes_at), *((way.km, way.minutes, way.closes_at) for way in road.detours)]
        for number, (km, minutes, closes_at) in enumerate(ways):
            arrive = 1000 if closes_at is None else closes_at
            if (leave := arrive - max(minutes, 60 * km / 80)) >= 0:
                start = SimpleNamespace(at=road.origin, leave=leave, detour=0)
                end = SimpleNamespace(at=road.to, arrive=arrive, stop=1, type="ambulance", detour=number)
                (drive,) = drives(instance, SimpleNamespace(id=scenario.id, visits=[start, end]))
                assert drive.on_streets
                spare.append(fire.spare(drive.points, leave, arrive))
    assert len(spare) > 100
    assert min(spare) >= 0
    assert np.median(spare) < 3


def test_the_folder_of_fires_is_evaluated(run):
    evaluation = json.loads((run.with_name("town-tested") / "evaluation.json").read_text())
    assert evaluation["scenarios"] == 4
    assert evaluation["fleet"] == lbbd.load_plan(run / "plan.json").fleet


def test_a_run_needs_neither_its_map_files_nor_the_extra(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "run")
    for name in ("routes.geojson", "report.html"):
        (copy / name).unlink()
    commands = [
        ["report", str(copy)],
        ["check", str(copy / "instance.json"), str(copy)],
        ["solve", "--out", str(copy), "--resume", "max_tasks=9"],
    ]
    # A module of the same name that cannot be imported, which the solver's process finds first too.
    for library in ("osmium", "pyogrio", "pyproj", "rasterio", "shapely"):
        (tmp_path / f"{library}.py").write_text("raise ImportError")
    script = (
        f"import sys; sys.path[:0] = {[str(tmp_path), str(ROOT)]}; from lbbd.cli.main import main; "
        f"sys.exit(max(main(words) for words in {commands}))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert '"on_streets": true' in (copy / "routes.geojson").read_text(encoding="utf-8")
    assert (copy / "report.html").exists()


def test_a_street_name_stays_text_in_the_sheets(run):
    with (run / "drivers.csv").open(encoding="utf-8-sig") as file:
        cells = [cell for row in csv.reader(file) for cell in row if HOSTILE in cell]
    assert cells
    assert not any(cell.startswith("=") for cell in cells)


def test_the_page_shows_the_fire_advance_and_the_vehicles_move(run, browser):  # noqa: F811
    assert (run / "report.html").stat().st_size < 8_000_000
    with opened(browser, run / "report.html") as page:
        seen = []
        for minute in ("0", "60"):
            page.locator("#minute").fill(minute)
            fronts = page.evaluate("byId('map').layout.shapes.filter((shape) => shape.path).length")
            seen.append((fronts, page.evaluate("byId('map').data.at(-1).x")))
        assert seen[0][0] < seen[1][0]
        assert seen[0][1] != seen[1][1]
        assert page.locator("#now").inner_text() == "14:00"
        text = page.locator("body").text_content()
        assert f"By {HOSTILE}" in text
        assert "DETOUR" in text
        assert page.locator("img[src=x]").count() == 0


def test_model_1_warns_that_it_ignores_the_closures(tmp_path, capsys):
    assert main(["solve", str(TOWN), "--out", str(tmp_path), "model=1", "method=stwf", *QUICK]) == 0
    assert "these routes may cross it" in capsys.readouterr().out


def test_a_faster_vehicle_than_the_closures_allow_for_is_refused(run):
    data = lbbd.load_instance(run / "instance.json").model_dump(by_alias=True)
    data["vehicle_types"][0]["speed_kmh"] = 120
    with pytest.raises(lbbd.InputError, match="closures were worked out for"):
        lbbd.build_instance(data)


def test_a_sheet_counts_wheelchairs_and_stretchers_on_a_phone_and_in_print(run, browser):  # noqa: F811
    with opened(browser, run / "report.html", 360, 640) as page:
        names, shown = page.locator("#vehicle option").all_inner_texts(), ""
        for name in names:
            page.select_option("#vehicle", label=name)
            sheet = page.locator("#sheets .sheet:visible")
            shown += sheet.inner_text()
            assert "555-0100" in sheet.inner_text() and sheet.locator(".sketch svg").count() == 1
            assert sheet.evaluate("node => node.scrollWidth <= node.clientWidth")
            assert page.evaluate("document.documentElement.scrollWidth") == 360
        scenario = page.locator("#picker option:checked").inner_text().split()[0]
        assert pages_printed(page, "print-sheets", "A4") == len(names)
    routes = next(s.routes for s in lbbd.load_plan(run / "plan.json").scenarios if s.id == scenario)
    for kind in ("wheelchair", "stretcher"):
        planned = sum(stop.by_kind.get(kind, 0) for route in routes for stop in route.stops)
        assert sum(map(int, re.findall(rf"(\d+) {kind}", shown))) == planned > 0
    assert "Two are on oxygen" in shown


@pytest.mark.parametrize("seed", range(3))
def test_everyone_is_counted_once_through_three_replans(run, tmp_path, seed):
    three_replans(run, ("canyon", "east", "west")[seed], random.Random(seed), tmp_path)


def test_the_manual_s_turning_fire(tmp_path):
    [news] = [text for language, text, _ in blocks("how-to/replan.md") if language == "yaml"]
    assert_within(news.splitlines(), ROOT / "examples" / "turning-fire.yaml")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    quick = {"solve": ["max_tasks=8"], "replan": ["max_tasks=4"], "evaluate": ["effort=0.05", "trade_off=0"]}
    run_page("how-to/replan.md", tmp_path, quick)
