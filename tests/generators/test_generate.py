import numpy as np
import pytest

from lbbd import InputError, generate, load_instance
from lbbd.cli.main import main
from lbbd.problem.building import build_problem


def test_the_categories_match_the_built_in_case_study():
    drawn, built_in = generate("roxborough"), load_instance("roxborough")
    assert [s.id for s in drawn.scenarios] == [s.id for s in built_in.scenarios]
    ours, theirs = build_problem(drawn, 2), build_problem(built_in, 2)
    assert ours.probability == pytest.approx(theirs.probability, abs=0.01)
    assert ours.deadline[:, :3] == pytest.approx(theirs.deadline[:, :3], rel=0.1)
    assert ours.people == pytest.approx(theirs.people, rel=0.05, abs=4)
    assert ours.beds == pytest.approx(theirs.beds, rel=0.08)
    assert ours.roads == pytest.approx(theirs.roads, rel=0.2, nan_ok=True)


@pytest.mark.parametrize(("beds", "least", "most"), [("table6", 8, 16), ("table7", 20, 28)])
def test_raw_draws_follow_table_6(beds, least, most):
    problem = build_problem(generate("roxborough", draws=400, categories=False, beds=beds), 2)
    assert problem.probability == pytest.approx([1 / 400] * 400)
    assert (problem.beds[:, 3:6, 0].min(), problem.beds[:, 3:6, 0].max()) == (least, most)
    population = problem.people.sum(axis=(1, 2))
    assert 720 <= population.min() < 740 and 1060 < population.max() <= 1080
    assert problem.people[:, :, 0].sum() / population.sum() == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("name", ["config1", "config2", "config3", "config4", "tight", "county"])
def test_a_preset_resembles_its_built_in_instance(name):
    drawn, built_in = generate(name, seed=1), load_instance(name)
    assert (drawn.places, drawn.vehicle_types, drawn.costs) == (
        built_in.places,
        built_in.vehicle_types,
        built_in.costs,
    )
    ours, theirs = build_problem(drawn, 2), build_problem(built_in, 2)
    assert ours.roads.shape == theirs.roads.shape
    for field in ("people", "beds", "deadline", "road_km"):
        a, b = (np.ma.masked_invalid(getattr(problem, field)).mean() for problem in (ours, theirs))
        assert a == pytest.approx(b, rel=0.35), field


@pytest.mark.parametrize("name", ["homes", "region", "registry"])
def test_a_fresh_town_resembles_its_built_in_instance(name):
    drawn, built_in = generate(name, seed=1), load_instance(name)
    assert [place.id for place in drawn.places] == [place.id for place in built_in.places]
    assert (drawn.vehicle_types, drawn.costs) == (built_in.vehicle_types, built_in.costs)
    ours, theirs = build_problem(drawn, 2), build_problem(built_in, 2)
    assert ours.num_scenarios == theirs.num_scenarios
    for field in ("people", "beds", "deadline", "road_km"):
        a, b = (np.ma.masked_invalid(getattr(problem, field)).mean() for problem in (ours, theirs))
        assert a == pytest.approx(b, rel=0.35), field


def test_a_race_keeps_the_first_fire_and_one_type():
    town, race = (build_problem(generate("homes", seed=2, race=race), 2) for race in (False, True))
    assert (race.num_scenarios, len(race.available), race.people[:, :, 0].sum()) == (1, 1, 0)
    assert race.people[0, :20, 1].tolist() == town.people[0, :20].sum(axis=1).tolist()
    assert race.deadline[0, :20].tolist() == town.deadline[0, :20].tolist()


def test_seeds():
    first = generate("random", seed=3)
    assert generate("random", seed=3) == first
    assert generate("random", seed=4).road_km != first.road_km
    other_fires = generate("random", seed=3, fire_seed=1, scenarios=5, equally_likely=True)
    assert other_fires.road_km == first.road_km
    assert other_fires.scenarios[0].people != first.scenarios[0].people
    assert {scenario.probability for scenario in other_fires.scenarios} == {0.2}


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("paris", {}, "roxborough"),
        ("random", {"area": 3}, "areas"),
        ("random", {"low": [9, 2]}, "low"),
        ("random", {"areas": 10**6}, "places"),
        ("county", {"scenarios": 90_000}, "scenarios"),
        ("homes", {"care_homes": 0}, "addresses"),
        ("registry", {"addresses": 10**6}, "places"),
        ("roxborough", {"draws": 0}, "draws"),
        ("roxborough", {"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(name, options, named):
    with pytest.raises(InputError, match=named):
        generate(name, **options)


def test_the_command_writes_once(tmp_path):
    words = ["generate", "random", "--out", str(tmp_path / "new" / "town.json"), "areas=0", "shelters=0"]
    assert main(words) == 0
    assert load_instance(tmp_path / "new" / "town.json") == generate("random", areas=0, shelters=0)
    assert main(words) == 2
    assert main([*words, "--force"]) == 0
