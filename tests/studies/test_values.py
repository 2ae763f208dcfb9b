import numpy as np
import pytest

from lbbd.cli.main import main
from lbbd.formats.instances import build_instance, save_instance
from lbbd.problem.counts import Headcount
from lbbd.problem.instance import Detour, Road
from lbbd.studies.commands import Analyses
from lbbd.studies.mean_scenario import mean_scenario
from tests.oracle import choice_costs, first_stage_cost, optimum, random_tiny
from tests.policies.test_routing import town
from tests.studies.towns import fires

SEEDS = [seed for seed in range(12) if len(random_tiny(seed).scenarios) > 1][:5]


@pytest.mark.parametrize("seed", SEEDS)
def test_both_values_equal_enumeration(seed):
    instance, model = random_tiny(seed), 1 + seed % 2
    values = Analyses({"model": model, "gap": 0}).value(instance, None)
    probability = [scenario.probability for scenario in instance.scenarios]
    totals = {
        c: first_stage_cost(instance, c) + np.array(costs)
        for c, costs in choice_costs(instance, model).items()
    }
    naive = tuple(values.mean_fleet.values()), tuple(s.id in values.mean_shelters for s in instance.shelters)
    average = build_instance(dict(instance) | {"scenarios": [mean_scenario(instance)]})
    assert first_stage_cost(average, naive) + choice_costs(average, model)[naive][0] == pytest.approx(
        optimum(average, model)
    )
    best = optimum(instance, model)
    vss, evpi = totals[naive] @ probability - best, best - np.min(list(totals.values()), axis=0) @ probability
    found = [values.vss.low, values.vss.high, values.evpi.low, values.evpi.high]
    assert found == pytest.approx([vss, vss, evpi, evpi], abs=1e-5 * best)


def test_values_by_hand(tmp_path, capsys):
    # Three buses cost 304. The mean fire's two cost 200 + (2 + 4004) / 2. With foresight: (102 + 306) / 2.
    save_instance(fires([4, 12]), tmp_path / "town.json")
    assert main(["value", str(tmp_path / "town.json"), "--out", str(tmp_path / "out"), "gap=0"]) == 0
    rows = [line.split("  ") for line in capsys.readouterr().out.splitlines()[-3:-1]]
    found = [
        [float(n.replace(",", "")) for cell in row if " to " in cell for n in cell.split(" to ")]
        for row in rows
    ]
    assert found == [pytest.approx([1899] * 2, abs=0.02), pytest.approx([100] * 2, abs=0.02)]
    assert (tmp_path / "out" / "value.json").is_file()


def test_the_mean_scenario_has_ready_times_and_the_roads_minutes_and_detours():
    road, short = {"from": "H", "to": "A", "closes_at": 10}, {"km": 2, "minutes": 4, "closes_at": 30}
    likely = {"probability": 0.75, "ready": {"A": 40}, "roads": [road | {"minutes": 8, "detours": [short]}]}
    detours = [{"km": 9}, {"km": 6, "closes_at": 50}]
    rare = {"probability": 0.25, "ready": {"B": 80}, "roads": [road | {"detours": detours}]}
    scenarios = [s | {"id": str(n), "people": {}, "beds": {}} for n, s in enumerate((likely, rare))]
    scenarios[0]["deadline"] = {"B": 15}
    changes = {"scenarios": scenarios, "road_minutes": {"H": {"A": 4}}}
    mean = mean_scenario(town(dict.fromkeys("AB", 0), {"H": 0}, {("H", "A"): 1}, **changes))
    assert mean.ready == {"A": 30, "B": 15}
    assert mean.roads == (Road("H", "A", km=1, closes_at=10, minutes=7, detours=(Detour(3, 3, 35),)),)


def test_the_mean_scenario():
    road, shortcut = {"from": "H", "to": "A"}, {"from": "A", "to": "B", "km": 1}
    likely = {"people": {"C": {"low": 1}}, "deadline": {"A": 100}, "roads": [road | {"slows_at": 30}]}
    rare = {
        "people": {area: {"high": 1} for area in "ABC"},
        "deadline": {"A": 200, "B": 50},
        "travel_factor": 2,
    }
    rare["roads"] = [road | {"km": 11, "closes_at": 5}, shortcut]
    scenarios = [
        likely | {"id": "1", "probability": 0.6, "beds": {}},
        rare | {"id": "2", "probability": 0.4, "beds": {}},
    ]
    mean = mean_scenario(town(dict.fromkeys("ABC", 0), {"H": 0}, {("H", "A"): 1}, scenarios=scenarios))
    assert sum(count.high for count in mean.people.values()) == 1
    assert (mean.people["C"].low, mean.people["B"]) == (1, Headcount())
    assert (mean.deadline, mean.travel_factor) == ({"A": 140}, 1.4)
    assert mean.roads == (Road("H", "A", km=5, slows_at=30),)
