import gzip
import json

import pytest
import yaml

from lbbd.errors import InputError
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.plans import load_plan, save_plan
from lbbd.formats.text import MAX_BYTES, read_bytes
from tests.problem.village import plan_of, village, village_data

CAFE = json.dumps(village_data(name="Café"), ensure_ascii=False, indent=1)


def load(tmp_path, name, content):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_instance(path)


@pytest.mark.parametrize("name", ["a.json", "a.YAML", "a.txt"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_encoding_gives_the_same_instance(tmp_path, caplog, name, encoding):
    assert load(tmp_path, name, CAFE.replace("\n", "\r\n").encode(encoding)) == village(name="Café")
    assert ("gives 'Café'" in caplog.text) == (encoding == "cp1252")


def test_case_spaces_and_quoted_numbers_do_not_matter(tmp_path):
    text = (
        CAFE.replace('"max_stops": 6', '"Max Stops": "6"').replace('"low"', '"LOW"').replace('"H"', '" H "')
    )
    assert load(tmp_path, "a.json", text) == village(name="Café")


def test_yaml_scalars_mean_what_the_format_says(tmp_path):
    instance = load(
        tmp_path,
        "a.yaml",
        """
format: lbbd-instance/1
name: 2024-08-01
costs: {unevacuated: {high: 1e3, low: 010}, delay: 0}
max_stops: 1e1
max_shelters: null
areas: [{id: NO}, {id: 007}, {id: 1.10}]
hospitals: [{id: 1e3}]
shelters: []
vehicle_types:
- &bus {id: on, available: 1, capacity: 9, speed_kmh: 50, activation_cost: 0, cost_per_minute: 1,
        carries: [low], flies: no, base: 1e3}
- {<<: *bus, id: off, capacity: 3}
road_km: {NO: {007: 2}}
scenarios: [{id: 1, probability: 1, people: {1.10: {low: 4}}, beds: {}}]
""",
    )
    assert [place.id for place in instance.places] == ["NO", "007", "1.10", "1e3"]
    assert (instance.costs.unevacuated.high, instance.costs.unevacuated.low, instance.max_stops) == (
        1000,
        10,
        10,
    )
    assert [(kind.id, kind.capacity, kind.flies) for kind in instance.vehicle_types] == [
        ("on", 9, False),
        ("off", 3, False),
    ]
    assert instance.road_km == {"NO": {"007": 2}}


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))
TWICE = CAFE.replace('"B": 4,', '"B": 4, "B": 5,').replace('"max_stops": 6', '"max_stops": -6')
BAD_FILES = [
    ("twice.json", TWICE, r"(?s)road_km.A.B: duplicate key.*max_stops: must be at least 0"),
    ("twice.yaml", TWICE, r"road_km.A.B: duplicate key on line \d+"),
    ("nan.json", CAFE.replace('"B": 4', '"B": NaN'), "road_km.A.B: must be a finite number"),
    ("flag.yaml", CAFE.replace('"capacity": 4', '"capacity": yes'), "capacity .*must be a whole number"),
    ("digits.json", CAFE.replace('"B": 4', '"B": ' + "9" * 5000), "thousands of digits"),
    ("bomb.yaml", ALIAS_BOMB, "aliases expand to more than"),
    ("loop.yaml", "a: &a [*a]", "no finished anchor"),
    ("deep.json", "[" * 100_000, "nested too deep"),
    ("deep.yaml", "[" * 1000, "nested more than"),
    ("comma.json", '{\n"a": 1,\n}', r"line \d, column \d+: not valid JSON"),
    ("tab.yaml", "a:\n\tb: 1", "line 2, column 1: not valid YAML"),
    ("two.yaml", "a: 1\n---\nb: 2", "2 YAML documents"),
    ("empty.json", "", "is empty"),
    ("list.json", "[]", "not in the format"),
    ("plan.json", '{"format": "lbbd-plan/1"}', "order of the arguments"),
    ("newer.json", '{"format": "lbbd-instance/2"}', "a newer lbbd"),
    ("cut.json.gz", gzip.compress(CAFE.encode())[:-20], "damaged"),
    ("cyrillic.json", CAFE.replace("Café", "Город").encode("cp1251"), "line 3, .*save it as UTF-8"),
    ("mixed.json", CAFE.encode().replace(b"Caf", b"\xe0 Caf"), "save it as UTF-8"),
    ("text.xlsx", "a,b", "cannot read the workbook"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD_FILES, ids=[case[0] for case in BAD_FILES])
def test_a_bad_file_is_refused_by_name(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, name, content)
    assert name in str(caught.value)


def test_size_is_limited_before_reading_and_while_unpacking(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        load_instance(tmp_path / "huge.json")
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(bytes(2**21)))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_bytes(tmp_path / "bomb.gz", limit=2**20)


def test_a_built_in_name_yields_only_to_an_instance(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small").mkdir()
    assert load_instance("small").name == "small"
    save_instance(village(), "small")
    assert load_instance("small").name == "village"
    with pytest.raises(InputError, match="did you mean 'roxborough'"):
        load_instance("roxboro")


@pytest.mark.parametrize(("name", "parse"), [("plan.json", json.loads), ("plan.yaml", yaml.safe_load)])
def test_a_saved_plan_is_compact_and_always_says_whether_it_has_a_bound(tmp_path, name, parse):
    plan = plan_of("H A:0,2 S:0,2", objective=0.1 + 0.2, fleet={"van": 1, "heli": 0})
    save_plan(plan, tmp_path / name)
    stops = [{"at": "H"}, {"at": "A", "low": 2}, {"at": "S", "low": 2}]
    assert parse((tmp_path / name).read_text()) == {
        "format": "lbbd-plan/1", "instance": "village", "model": 2, "method": "manual", "status": "unknown",
        "objective": 0.30000000000000004, "lower_bound": None, "fleet": {"van": 1, "heli": 0},
        "shelters": ["S"], "scenarios": [{"id": "fire", "routes": [{"type": "van", "stops": stops}]}],
    }  # fmt: skip
    assert load_plan(tmp_path / name) == plan
