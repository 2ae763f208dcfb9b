import pytest

import lbbd
from lbbd.problem.choice import choice_limits
from lbbd.problem.salvage import salvage
from lbbd.runs.changes import change_instance
from lbbd.settings import Pins
from tests.runs.scripted import Warnings, nothing, run
from tests.runs.village import plan, route, village

# Bus 1 reaches A at minutes 1 and 3, and bus 2 at minute 1. Each move costs 1, and each bus 10.
START = plan(route(2, 2), route(2), buses=2)


def started(values):
    display = Warnings()
    result = run(None, nothing, village(), values, start=START, display=display).plan
    return result, " ".join(display.told)


def test_a_valid_start_is_kept_whatever_times_and_bounds_it_states():
    stale = START.model_copy(update={"objective": 1.0, "lower_bound": 1.0})
    result = run(
        None, nothing, village(), {"instance.road_km.A.H": 2}, start=stale, display=(told := Warnings())
    )
    assert (result.plan.objective, result.plan.lower_bound, told.told) == (20 + 9, None, [])


@pytest.mark.parametrize(
    ("values", "cost", "reason"),
    [
        ({"instance.scenarios.fire.people.A.low": 5}, 20 + 6, "5 wait"),
        ({"instance.vehicle_types.bus.capacity": 1}, 20 + 6 + 300, "1 seats"),
        ({"instance.scenarios.fire.deadline.A": 2}, 20 + 4 + 200, "deadline"),
        ({"instance.scenarios.fire.beds.H.low": 4}, 20 + 4 + 200, "4 beds"),
        ({"instance.max_stops": 3}, 20 + 4 + 200, "max_stops"),
        ({"instance.vehicle_types.bus.available": 1}, 10 + 4 + 200, "1 are available"),
        ({"pin.at_most.bus": 1}, 10 + 4 + 200, "pins"),
        ({"instance.scenarios.fire.id": "other"}, 600, "0 of its 6 moves"),
        ({"instance.vehicle_types.bus.id": "van"}, 600, "unknown type"),
    ],
)
def test_what_still_holds_of_a_start_is_kept(values, cost, reason):
    result, told = started(values)
    assert result.objective == cost
    assert reason in told


def test_any_plan_leaves_a_valid_one():
    small = lbbd.load_instance("small")
    start = run(None, None, small, {"method": "cf"}).plan
    harder = change_instance(small, {"margin": 400, "max_shelters": 0, "vehicle_types.bus.base": "H4"})
    for instance in (harder, lbbd.load_instance("config1"), village()):
        kept = salvage(instance, 2, choice_limits(instance, Pins()), start)
        assert kept.fault
        assert lbbd.check(instance, kept.plan) == []


def test_a_changed_instance_is_saved_and_resumed(tmp_path):
    run(tmp_path, nothing, village(), {"instance.vehicle_types.bus.id": "van"})
    assert lbbd.load_instance(tmp_path / "instance.json").vehicle_types[0].id == "van"
    for source in (None, village()):
        assert run(tmp_path, nothing, source, resume=True).plan.fleet == {"van": 0}
    with pytest.raises(lbbd.InputError, match="another instance"):
        run(tmp_path, nothing, None, {"instance.costs.delay": 1}, resume=True)
