import csv
import random
from pathlib import Path

import openpyxl
import pytest

from lbbd.formats.instances import built_in_names, load_instance, load_with_notes, save_instance
from tests.problem.village import village

FORMS = ["a.json", "a.yaml.gz", "a.xlsx", "a"]
TINY = sorted((Path(__file__).parent.parent / "data" / "tiny").glob("*-*.json"))
# The large towns would take seconds each.
SMALLER = [name for name in built_in_names() if name not in ("homes", "region", "registry")]
FORMULA = "=1+1 <b>x</b>"
AWKWARD = [
    FORMULA, "'=x", "-5", "@a", "NO", "null", "none", "N/A", "007", "7", "1e3", "1,500", "a", "A", "from",
    "to", "km", "id", "Total", 'say "hi"', "a;b", "Łódź 北", "#REF!", "-999", "a: b", "TRUE",
    "Source: x", "Total care", "#a", "-",
]  # fmt: skip


def awkward_instance(seed):
    """Every optional field present or absent at random, under ids that readers like to reinterpret."""
    rng = random.Random(seed)

    def some(items):
        return [item for item in items if rng.random() < 0.6]

    def counts(ids):
        return {
            place: {priority: rng.choice([0, 3, 1500]) for priority in some(["high", "low"])}
            for place in some(ids)
        }

    def amount():
        return rng.choice([0, 1.125, 7, 1e-9, rng.uniform(0, 99)])

    def place(name):
        spot = {"lat": 38 + rng.random(), "lon": -122 + rng.random(), "name": rng.choice([*AWKWARD, "a\nb"])}
        spot |= {"address": "1 Main St,\nElmton", "contact": rng.choice(["+1 555 0100", FORMULA, "007"])}
        return {"id": name} | dict(some(spot.items()))

    ids = rng.sample(AWKWARD, 7)
    areas, hospitals, shelters = (
        ids[: rng.randint(0, 3)],
        ids[3 : rng.randint(4, 5)],
        ids[5 : rng.randint(5, 7)],
    )
    ids, types = areas + hospitals + shelters, rng.sample(AWKWARD, rng.randint(0, 2))
    weights = {name: rng.random() for name in rng.sample(AWKWARD, rng.randint(1, 3))}
    vehicles = [
        {
            "id": name,
            "available": rng.randint(0, 2),
            "capacity": 1500,
            "speed_kmh": 1 + amount(),
            "base": hospitals[0],
        }
        | {"ready_at": rng.choice([amount(), 1430]), "cannot_visit": some(ids)}
        | {"activation_cost": amount(), "cost_per_minute": amount(), "carries": some(["low", "high"])}
        | {
            key: rng.choice([amount(), {p: amount() for p in some(ids)}])
            for key in ("load_minutes", "unload_minutes")
        }
        for name in types
    ]
    scenarios = [
        {
            "id": name,
            "probability": weight / sum(weights.values()),
            "slowdown": amount(),
            "air_factor": 1 + amount(),
        }
        | {
            "people": counts(areas),
            "beds": counts(hospitals + shelters),
            "deadline": {a: rng.choice([100 + amount(), 1430]) for a in some(areas)},
            "ready": {a: amount() for a in some(areas)},
        }
        | {"bases": {kind: rng.choice(hospitals + shelters) for kind in some(types)}}
        | {
            "roads": [
                {"from": a, "to": b}
                | {k: amount() for k in some(["km", "slows_at", "closes_at", "minutes"])}
                | {
                    "detours": [
                        {k: amount() for k in ["km", *some(["minutes", "closes_at"])]} for _ in some("ab")
                    ]
                }
                for a in some(ids)
                for b in some(ids)
            ]
        }
        for name, weight in weights.items()
    ]
    return village(
        name=rng.choice(AWKWARD),
        description=rng.choice([None, "two\nlines"]),
        max_stops=rng.randint(0, 5),
        max_shelters=rng.choice([None, 0]),
        areas=[place(name) for name in areas],
        hospitals=[place(name) for name in hospitals],
        shelters=[place(name) | {"opening_cost": amount()} for name in shelters],
        vehicle_types=vehicles,
        road_km={a: {b: amount() for b in some(ids)} for a in some(ids)},
        road_minutes={a: {b: amount() for b in some(ids)} for a in some(ids)},
        start=rng.choice([None, "00:00", "2026-03-04 13:00"]),
        currency=rng.choice([None, "€"]),
        margin=amount(),
        costs={
            "unevacuated": {"high": 9, "low": 5},
            "delay": 0,
            "waiting": {"high": amount(), "low": amount()},
        },
        air_km=rng.choice([None, {}, {ids[0]: {ids[-1]: 2}}]),
        scenarios=scenarios,
    )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("source", [*SMALLER, *TINY], ids=lambda source: Path(source).stem)
def test_reference_instances_survive_with_nothing_assumed(tmp_path, source, form):
    instance = load_instance(source)
    save_instance(instance, tmp_path / form)
    assert load_with_notes(tmp_path / form) == (instance, [])


@pytest.mark.parametrize("form", FORMS)
def test_awkward_instances_survive(tmp_path, form):
    for seed in range(8 if form == "a.xlsx" else 25):
        instance = awkward_instance(seed)
        save_instance(instance, tmp_path / form)
        assert load_instance(tmp_path / form) == instance, seed


def test_a_formula_stays_text_in_the_workbook_and_the_csv_files(tmp_path):
    instance = village(areas=[{"id": "A", "name": FORMULA}, {"id": "B"}])
    save_instance(instance, tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["areas"]["B2"]
    assert (cell.value, cell.data_type) == (FORMULA, "s")
    save_instance(instance, tmp_path)
    with (tmp_path / "areas.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["name"] == f"'{FORMULA}"
