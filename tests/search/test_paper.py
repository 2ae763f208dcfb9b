import numpy as np
import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.execution.tasks import Outcome
from lbbd.formats.instances import load_instance
from lbbd.methods.paper.loop import NeighbourhoodSearch
from lbbd.methods.paper.subproblems import Evaluation, Subproblems
from lbbd.methods.run import run_search
from lbbd.problem.assembly import plan_choice
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver, Solution
from lbbd.search.observer import Observer
from lbbd.settings import Pins, Settings
from lbbd.settings.methods import Inequalities, PaperSettings
from lbbd.subproblems.policies import POLICIES
from lbbd.subproblems.stop_mip import chain
from tests.oracle import first_stage_cost, random_timed, random_tiny, scenario_optimum
from tests.policies.helpers import route_by_policy
from tests.policies.test_routing import edited, town

S6, BOTH = (True, False), (True, True)
QUICK = {"search_nodes": 1, "final_nodes": 1, "final_seconds": 1.0, "subproblem_gap": 0.05}


class Log(Observer):
    def __init__(self):
        self.iterations, self.cuts, self.outcomes = [], [], []

    def iteration(self, seconds, iteration):
        self.iterations.append(iteration)

    def cut_added(self, seconds, cut):
        self.cuts.append(cut)

    def task_ended(self, seconds, outcome):
        self.outcomes.append(outcome)

    @property
    def moves(self):
        return [(i.event, *i.choice) for i in self.iterations]

    def cuts_of(self, kind):
        return [(set(cut.terms), cut.rhs) for cut in self.cuts if cut.kind == kind]


class Scripted:
    """Routes by a policy, with second-stage costs from a function of the choice."""

    def __init__(self, driver, cost, unfinished=False, candidates=100):
        self.problem, self.cost, self.unfinished, self.candidates = (
            driver.problem,
            cost,
            unfinished,
            candidates,
        )

    def has_time(self):
        return self.candidates > 0

    def evaluate(self, choice, known):
        self.candidates -= 1
        scenarios = range(self.problem.num_scenarios)
        routes, costs = zip(*(route_by_policy(self.problem, s, choice, "cf") for s in scenarios), strict=True)
        costs = np.array(costs) if self.cost is None else np.full(len(costs), float(self.cost(choice)))
        return Evaluation(Solution(choice, routes, costs), np.full(len(costs), self.unfinished))


def make_driver(instance="small", model=1, executor=None, pin=None, max_tasks=10_000, **options):
    instance = load_instance(instance) if isinstance(instance, str) else instance
    settings = Settings(
        model, "paper", 600, max_tasks=max_tasks, pin=pin or Pins(), paper=PaperSettings(**options)
    )
    return Driver(instance, settings, executor or InlineExecutor(), Log())


def scripted_search(cost, unfinished=False, **options):
    driver = make_driver(**options)
    assert NeighbourhoodSearch(driver, Scripted(driver, cost, unfinished)).run()
    return driver.observer


def third_ambulance_pays(choice):
    return 600 if choice.fleet[0] >= 3 else 1000


def vehicles(kind, count):
    return {f"X[{kind},{number + 1}]" for number in range(count)}


@pytest.mark.parametrize(
    ("name", "fleet", "shelters"), [("small", (2, 2, 0), 1), ("roxborough", (7, 11, 0), 2)]
)
def test_the_first_candidate_is_the_least_that_the_inequalities_allow(name, fleet, shelters):
    # small: at most 14 of high priority in 10 trips of 1 seat, and 62 of low priority in 10 trips of 6.
    # roxborough: over 60 in 10 trips of 1, and over 1,000 in 10 trips of 10.
    [(event, *first)] = scripted_search(lambda _: 0, instance=name, max_iterations=0).moves
    assert (event, first[0], sum(first[1])) == ("start", fleet, shelters)


def test_good_and_bad_moves_narrow_the_bounds_until_the_master_is_exhausted():
    log = scripted_search(third_ambulance_pays)
    assert log.moves == [
        ("start", (2, 2, 0), S6),
        ("good_move", (3, 2, 0), S6),
        ("bad_move", (4, 2, 0), S6),
        ("bad_move", (3, 3, 0), S6),
        ("bad_move", (3, 2, 0), BOTH),
        ("bad_move", (3, 2, 1), S6),
        ("exhausted", (3, 2, 0), S6),
    ]
    assert log.cuts_of("lower_bound") == [(vehicles("ambulance", 4), 3)]
    assert log.cuts_of("upper_bound") == [
        (vehicles("ambulance", 4), -3),
        (vehicles("bus", 4), -2),
        ({"Y[S6]", "Y[S7]"}, -1),
        (vehicles("helicopter", 2), 0),
    ]
    assert [len(log.cuts_of(k)) for k in ("vehicle_region", "temporary", "bad_solution")] == [6, 6, 5]


def test_people_left_behind_force_the_vehicles_and_shelters_that_they_need():
    log = scripted_search(None, inequalities=Inequalities(fleet=False, beds=False))
    assert log.moves[:3] == [
        ("start", (0, 0, 0), (False, False)),
        ("good_move", (1, 1, 0), S6),
        ("good_move", (2, 2, 0), S6),
    ]
    ambulances, buses = vehicles("ambulance", 4), vehicles("bus", 4)
    assert log.cuts_of("perturbation")[:3] == [({"Y[S6]", "Y[S7]"}, 1), (ambulances, 1), (buses, 1)]
    assert log.moves[-1] == ("exhausted", (2, 2, 0), S6)


def test_a_tie_is_a_good_move():
    log = scripted_search(lambda choice: 850 if choice.fleet[0] >= 3 else 1000, max_iterations=1)
    assert log.moves[1] == ("good_move", (3, 2, 0), S6)  # the ambulance costs 150


@pytest.mark.parametrize(("ambulances", "buses", "helicopters"), [(1, 2, 0), (1, 1, 1)])
def test_helicopters_take_only_what_all_ground_seats_together_cannot(ambulances, buses, helicopters):
    # small: 14 of high priority and 62 of low. An ambulance has 10 seats in all, and a bus 60.
    pin = Pins(at_most={"ambulance": ambulances, "bus": buses})
    log = scripted_search(lambda _: 0, pin=pin, max_iterations=0)
    assert log.moves[0][1] == (ambulances, buses, helicopters)


def test_shelters_are_ranked_by_the_times_of_all_scenarios():
    # (38): S1 weighs 4/10 + 4/100, and S2 4/12 + 4/12, though S1 is closer in the likelier fire.
    instance = town({"A": 4}, {"H": 0, "S1": 4, "S2": 4}, {("H", "A"): 1, ("S1", "A"): 10, ("S2", "A"): 12})
    usual = instance.scenarios[0].model_dump(by_alias=True) | {"probability": 0.6}
    other = usual | {"id": "t", "probability": 0.4, "roads": [{"from": "A", "to": "S1", "km": 100}]}
    log = scripted_search(lambda _: 0, instance=edited(instance, scenarios=[usual, other]), max_iterations=0)
    assert log.moves[0][2] == (False, True)


def test_a_narrow_loss_with_unfinished_subproblems_closes_no_direction():
    def cost(choice):  # the third ambulance misses its price of 150 by 5, and the fourth pays for both
        return {2: 1000, 3: 855, 4: 500}[choice.fleet[0]]

    assert scripted_search(cost).moves[-1] == ("exhausted", (2, 2, 0), S6)
    log = scripted_search(cost, unfinished=True)
    assert log.moves[1] == ("close_move", (3, 2, 0), S6)
    assert log.moves[-1] == ("exhausted", (4, 2, 0), S6)


def test_without_symmetry_removal_the_master_repeats_itself():
    log = scripted_search(lambda _: 0, inequalities=Inequalities(symmetry=False), max_iterations=3)
    assert [move[0] for move in log.moves] == ["start", "skipped", "skipped", "skipped"]


def test_without_its_row_the_shelter_limit_still_holds():
    instance = load_instance("small").model_copy(update={"max_shelters": 1})
    log = scripted_search(lambda _: 0, instance=instance, inequalities=Inequalities(max_shelters=False))
    assert {event for event, _, shelters in log.moves if shelters == BOTH} == {"skipped"}


def test_a_resumed_search_tries_no_candidate_again():
    first, second = make_driver(), make_driver()
    assert not NeighbourhoodSearch(first, Scripted(first, third_ambulance_pays, candidates=3)).run()
    second.resumed = first.snapshot()
    assert NeighbourhoodSearch(second, Scripted(second, third_ambulance_pays)).run()
    whole = scripted_search(third_ambulance_pays).moves
    assert second.observer.moves == [("start", (3, 2, 0), S6), *whole[3:]]


def test_model_1_fans_out_into_chains_and_solves_nothing_twice():
    driver = make_driver(**QUICK)
    subproblems = Subproblems(driver)
    subproblems.evaluate(Choice((2, 1, 0), S6), [])
    tasks = [o.task for o in driver.observer.outcomes if o.task.kind == "vehicle"]
    assert [(t.scenario, t.vehicle) for t in tasks] == [(s, v) for s in range(3) for v in (1, 2, 3)]
    assert all(t.after is (None if t.vehicle == 1 else tasks[n - 1]) for n, t in enumerate(tasks))
    driver.observer.outcomes.clear()
    subproblems.evaluate(Choice((3, 1, 0), S6), [])
    assert {o.task.vehicle for o in driver.observer.outcomes if o.task.kind == "vehicle"} == {4}


class Overrunning(InlineExecutor):
    """Cuts off every first vehicle."""

    def _run(self, task, problem):
        return Outcome(task, "timeout") if task.vehicle == 1 else super()._run(task, problem)


def test_a_solve_that_is_cut_off_keeps_its_warm_start_and_its_chain_goes_on(monkeypatch):
    driver = make_driver(executor=Overrunning(), **QUICK)
    waiting = []
    optimise = chain.optimise
    monkeypatch.setattr(
        chain, "optimise", lambda n, *rest: waiting.append(n.people.sum()) or optimise(n, *rest)
    )
    evaluation = Subproblems(driver).evaluate(Choice((1, 1, 0), S6), [])
    statuses = [o.status for o in driver.observer.outcomes if o.task.scenario == 0]
    assert statuses == ["timeout", "skipped", "done"]
    assert waiting[0] == 10  # the bus still took all 48 of low priority
    assert evaluation.unfinished.all()


@pytest.mark.parametrize(("model", "kind"), [(1, "vehicle"), (2, "scenario")])
def test_a_run_limited_by_work_repeats_and_is_no_worse_than_the_policies(model, kind):
    small = load_instance("small")
    scenario = small.scenarios[0].model_copy(update={"probability": 1.0})
    instance = small.model_copy(update={"scenarios": (scenario,)})
    runs = [make_driver(instance, model, max_tasks=12, max_iterations=0, **QUICK) for _ in range(2)]
    (plan, replay), (again, _) = map(run_search, runs)
    log = runs[0].observer
    assert plan == again and plan.lower_bound is None
    assert not replay.scenarios[0].left
    assert plan.objective <= min(i.cost for i in log.iterations if i.event in POLICIES) + 1e-6
    assert {o.status for o in log.outcomes if o.task.kind == kind} == {"done"}
    assert runs[0].scheduler.submitted <= 12


def solve_pinned(instance, model, closed, **options):
    """The plan, the least cost of its choice by enumeration, and the cost of the best policy."""
    pin = Pins(closed=tuple(shelter.id for shelter in instance.shelters[:closed]))
    driver = make_driver(instance, model, pin=pin, max_iterations=3, **options)
    plan, _ = run_search(driver)
    assert plan.status == "finished" and not set(plan.shelters) & set(pin.closed)
    choice = plan_choice(instance, plan)
    least = first_stage_cost(instance, choice) + sum(
        scenario.probability * scenario_optimum(instance, model, number, choice)
        for number, scenario in enumerate(instance.scenarios)
    )
    return plan, least, min(i.cost for i in driver.observer.iterations if i.event in POLICIES)


@pytest.mark.parametrize("draw", [random_tiny, random_timed])
@pytest.mark.parametrize("model", [1, 2])
def test_whole_subproblems_route_the_choice_as_well_as_enumeration(model, draw):
    exact = {"search_nodes": 1, "final_nodes": 50, "subproblem_gap": 0.0}
    savings = []
    for seed in (1, 2, 4, 5, 6):
        plan, least, policy = solve_pinned(draw(seed), model, seed % 2, **exact)
        # Model 1 routes one vehicle after another, which is exact only if there is one.
        most = least if model == 2 or sum(plan.fleet.values()) == 1 else policy
        assert least - 1e-6 <= plan.objective <= most + 1e-6, seed
        savings.append(policy - plan.objective)
    assert sum(saving > 1 for saving in savings) >= 2


@pytest.mark.parametrize("model", [1, 2])
def test_narrowed_subproblems_still_improve_on_the_policies(model):
    for seed in (4, 7):
        plan, least, policy = solve_pinned(random_tiny(seed), model, seed % 2, whole_up_to=100, **QUICK)
        assert least - 1e-6 <= plan.objective < policy - 1, seed
