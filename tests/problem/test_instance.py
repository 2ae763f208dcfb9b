import math

import pytest

from lbbd.errors import InputError
from lbbd.formats.instances import build_instance
from lbbd.problem.instance import Instance
from tests.problem.village import village, village_data

ROAD = {"from": "A", "to": "H"}


def refusal(data):
    with pytest.raises(InputError) as caught:
        build_instance(data)
    return str(caught.value)


@pytest.mark.parametrize("count", [-1, 1.5, math.nan, math.inf, True, "many", None, 10**30])
def test_a_bad_count_is_named(count):
    assert "scenarios[0].people.A.low (id 'fire'): must be" in refusal(
        village_data({"people": {"A": {"low": count}}})
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (village_data(max_stop=3), "max_stop: unknown key; did you mean 'max_stops'?"),
        (village_data({"roads": [ROAD | {"close_at": 1}]}), "did you mean 'closes_at'?"),
        (village_data({"people": {"a": {"low": 1}}}), "unknown place 'a'; did you mean 'A'?"),
        (village_data({"people": {"H": {"low": 1}}}), "people wait only at areas"),
        (village_data({"beds": {"A": {"low": 1}}}), "only hospitals and shelters have beds"),
        (village_data({"deadline": {"S": 1}}), "only areas have deadlines"),
        (village_data({"bases": {"van": "A"}}), "bases.van (id 'fire'): A is an area"),
        (village_data({"bases": {"vans": "H"}}), "unknown vehicle type 'vans'; did you mean 'van'?"),
        (village_data({"roads": [ROAD, ROAD]}), "roads[1] (id 'fire'): the road from A to H is listed twice"),
        (village_data({"roads": [ROAD | {"to": "X"}]}), "roads[0].to (id 'fire'): unknown place 'X'"),
        (village_data({"probability": 0.998}), "sum to 0.998"),
        (village_data({"deadline": {"A": 9}}, max_stops=None), "no deadline for B"),
        (village_data({"deadline": {"A": 1e300}}), "must be at most 10,000,000"),
        (village_data(van={"base": "A"}), "base (id 'van'): A is an area"),
        (village_data(van={"id": "heli"}), "duplicate id 'heli'"),
        (village_data(van={"id": "a\x1b[2J"}), "control character"),
        (village_data(van={"speed_kmh": 0}), "speed_kmh (id 'van'): must be at least"),
        (village_data(van={"available": 1001}), "must be at most 1,000"),
        (village_data(van={"load_minutes": {"X": 1}}), "load_minutes.X (id 'van'): unknown place"),
        (village_data(van={"cost_per_minute": 1e9, "speed_kmh": 0.1}), "its longest move would cost"),
        (village_data(hospitals=[{"id": "H"}, {"id": "A"}]), "duplicate id 'A', already in areas"),
        (village_data(air_km=None), "air_km: is required, because 'heli' flies"),
        (village_data(road_km={"A": {"X": 1}}), "road_km.A.X: unknown place"),
        (village_data(scenarios=[]), "at least one scenario"),
        (village_data(areas=[{"id": f"a{n}"} for n in range(1998)]), "2,001 areas, hospitals and shelters"),
    ],
)
def test_bad_input_is_refused_with_its_field(data, message):
    assert message in refusal(data)


def test_bad_values_and_bad_references_come_together():
    message = refusal(village_data({"people": {"X": {"low": -1}}, "probability": 0.5}, van={"seats": 4}))
    assert message.startswith("4 problems")


@pytest.mark.parametrize(
    "wrong", [None, 7, "text", [], [None], [[]], {}, {"A": None}, {"A": [1]}, [{"id": []}]]
)
def test_no_shape_of_data_crashes_the_checks(wrong):
    good = village_data()
    variants = [good | {key: wrong} for key in good]
    variants += [village_data({key: wrong}) for key in (*good["scenarios"][0], "roads", "bases")]
    variants += [village_data(van={key: wrong}) for key in good["vehicle_types"][0]]
    for data in variants:
        assert "misspelt: unknown key" in refusal(data | {"misspelt": 1})


def test_probabilities_are_rescaled_once():
    fire = village_data()["scenarios"][0]
    instance = village(scenarios=[fire | {"id": name, "probability": 0.333} for name in "abc"])
    assert [scenario.probability for scenario in instance.scenarios] == pytest.approx([1 / 3] * 3, abs=1e-15)
    assert build_instance(instance.model_dump()) == instance


def test_rescaling_leaves_the_callers_scenarios_alone():
    instance = village()
    scenario = instance.scenarios[0].model_copy(update={"probability": 0.9995})
    assert Instance(**dict(instance) | {"scenarios": [scenario]}) == instance
    assert scenario.probability == 0.9995


def test_an_instance_changed_in_python_is_checked_again():
    assert "max_stops" in refusal(village().model_copy(update={"max_stops": -1}))
    edited = village()
    edited.scenarios[0].deadline["A"] = math.nan
    assert "deadline.A" in refusal(edited)
    with pytest.raises(ValueError, match="unknown place"):
        Instance(**village_data(van={"base": "X"}))


def test_hardship_and_large_but_real_numbers_are_no_error():
    ferry = village(van={"capacity": 5000}, costs={"unevacuated": {"high": 1e8, "low": 1e7}, "delay": 0})
    assert ferry.vehicle_types[0].capacity == 5000
    assert village({"beds": {}, "people": {}}, shelters=[], road_km={}).shelters == ()
    nothing = dict.fromkeys(("areas", "hospitals", "shelters", "vehicle_types"), ())
    assert (
        village({"beds": {}, "people": {}, "deadline": {}}, road_km={}, air_km=None, **nothing).places == ()
    )
