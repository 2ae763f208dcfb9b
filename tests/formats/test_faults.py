"""Each folder under data/faults gives what its expected.txt says."""

from pathlib import Path

import pytest

import lbbd
from lbbd.errors import InputError
from lbbd.formats.instances import load_with_notes

FAULTS = Path(__file__).parent.parent / "data" / "faults"


def totals(counts):
    return {place: count.high + count.low for place, count in counts.items()}


def people(instance):
    return totals(instance.scenarios[0].people)


def deadlines(instance):
    return list(instance.scenarios[0].deadline.values())


def shelters(instance):
    beds = totals(instance.scenarios[0].beds)
    return [
        (place.id, round(place.lat, 6), round(place.lon, 6), beds[place.id]) for place in instance.shelters
    ]


def hospitals(instance):
    return [(place.lat, place.lon) for place in instance.hospitals]


def km(*pairs):
    ids = {"A": "Alder House", "B": "Birch Lodge", "C": "Cedar General", "D": "Dale Hall"}
    return lambda instance: [instance.road_km[ids[a]].get(ids[b]) for a, b in pairs]


def fleet(*fields):
    return lambda instance: [[getattr(kind, field) for field in fields] for kind in instance.vehicle_types]


DALE = ("Dale Hall", 44.96, 7.06, 100)
GORSE = ("Gorse Chapel", 45.0, 7.01)
# The folder: what to look at, its right value, and words that one note must hold.
READ = {
    "average-people": (people, {"Alder House": 20, "Birch Lodge": 10}, "rounded up"),
    "bare-total": (shelters, [DALE, (*GORSE, 60)], "row 4 as a row of totals"),
    "clock-time": (deadlines, [90, 120], None),
    "deadline-hours": (deadlines, [240, 300, 180, 360], None),
    "dms": (shelters, [DALE], None),
    "filter-multivalue": (people, {"Alder House": 20, "Birch Lodge": 10, "Fir Villa": 5}, "keep 3 of the 4"),
    "hemisphere-header": (lambda i: [place.lon for place in i.shelters], [-103.31, -103.32, -103.33], None),
    "json-records": (shelters, [DALE], None),
    "late-vehicle": (fleet("ready_at"), [[45]], None),
    "matrix-unit": (km("AB", "CD"), [4.1, 13], None),
    "mixed-encoding": (
        lambda i: [place.id for place in i.shelters],
        ["Salle Bérule", "Foyer Mélèze"],
        "line 2",
    ),
    "mobility-columns": (
        lambda i: (dict(i.scenarios[0].people["Alder Home"].by_kind), fleet("capacity", "at_most")(i)),
        (
            {"high": 0, "low": 7, "wheelchair": 5, "stretcher": 8},
            [[14, {"low": 12, "wheelchair": 2}], [1, {"stretcher": 1}]],
        ),
        "accessible by wheelchair",
    ),
    "note-flood": (lambda i: [shelter[3] for shelter in shelters(i)], [50] * 30, "from the settings"),
    "null-oneway": (km("AD", "DA"), [None, 8], "no link: Alder House to Dale Hall"),
    "place-ban": (fleet("id", "cannot_visit"), [["coach", ("Birch Lodge",)], ["van", ()]], None),
    "point-column": (hospitals, [(45.05, 7.10)], None),
    "polygon": (hospitals, [(45.05, 7.10), (45.01, 7.08), (45.04, 7.02)], None),
    "router-table": (km("AB", "AC", "DB"), [4.1, 12.3, 9.1], None),
    "share-one": (lambda i: i.scenarios[0].people["Oak House"].high, 42, "write 1%"),
    "shelter-beds": (shelters, [(*DALE[:3], 90), (*GORSE, 0)], "TOTAL_POPULATION"),
    "status-closed": (shelters, [DALE], "closed: Gorse Chapel"),
    "two-bases": (
        fleet("available", "base"),
        [[10, "General"], [30, "Fair hall"], [5, "North school"]],
        "bus (Fair hall), bus (North school)",
    ),
    "two-lists": (people, {"Alder Home": 12, "4 Mill Road": 1}, None),
    "two-row-header": (shelters, [DALE], None),
    "units-row": (lambda i: len(i.areas), 4, "row 2 of"),
    "unread-list": (shelters, [DALE], None),
    "zero-distance": (km("CA", "AC"), [12, 12], "the 6 zeros below the diagonal"),
}
REFUSED = {
    "clock-digits": "'0830' is a clock time; give the setting start.* or write minutes from the start",
    "header-only": "areas.csv: has a header and no rows",
    "truncated": "shelters.geojson: the service cut this export short.*resultOffset",
    "uncalculated": r"row 2, column people: the formula '=B2\+C2' has no saved result",
}


@pytest.mark.parametrize("folder", READ)
def test_a_quirk_is_read_rightly(folder):
    look, expected, words = READ[folder]
    instance, notes = load_with_notes(FAULTS / folder)
    assert look(instance) == expected
    assert words is None or sum(words in note for note in notes) == 1


def routes_of(folder):
    plan = lbbd.solve(FAULTS / folder, executor="serial", method="cf")
    return plan.scenarios[0].routes


def test_a_late_vehicle_fetches_nobody_before_it_can():
    routes = routes_of("late-vehicle")
    assert {route.stops[0].arrive for route in routes} == {45}
    assert min(route.stops[1].arrive for route in routes) >= 53


def test_another_type_fetches_the_people_where_one_is_barred():
    stops = [(r.type, stop) for r in routes_of("place-ban") for stop in r.stops if stop.at == "Birch Lodge"]
    assert {kind for kind, _ in stops} == {"van"}
    assert sum(stop.high + stop.low for _, stop in stops) == 10


@pytest.mark.parametrize("folder", REFUSED)
def test_what_cannot_be_known_is_refused_with_its_cause(folder):
    with pytest.raises(InputError, match=REFUSED[folder]):
        load_with_notes(FAULTS / folder)
