"""`method=direct`: the whole two-stage MIP, handed to one solver."""

from typing import Any

from lbbd.backends.backend import check_backend
from lbbd.backends.milp import Options
from lbbd.backends.proof import LARGEST_ENTRY
from lbbd.errors import InputError, RunError
from lbbd.execution.memory import free_bytes
from lbbd.execution.tasks import Task
from lbbd.methods.policy import best_policy
from lbbd.search.driver import Driver
from lbbd.search.gap_test import OPTIMAL_GAP, is_cheaper
from lbbd.search.observer import Iteration
from lbbd.subproblems.stop_mip.scenario import count_moves
from lbbd.subproblems.stop_mip.whole import WholeResult, export_whole, load_solver, solve_whole

# The peak memory of building the MIP and solving its root node, for each move variable.
_BYTES_PER_MOVE = 5000
# The solver's limit is soft, and a task that is cut off loses its plan and bound. So it aims to end early.
_SPARE_SECONDS, _SPARE_SHARE, _SPARE_PER_MOVE = 1.0, 0.03, 2e-5
# The solver aims at this share of the gap, as its bound is then lowered by a margin.
_AIM = 0.99
_HOUR = 60


def search(driver: Driver) -> str:
    settings = driver.settings.direct
    moves = _check_size(driver)
    check_backend(settings.backend)
    if settings.export:
        driver.phase = "exporting"
        content = _run(
            driver, Task("export", export_whole, (driver.limits, settings.export), timeout=_left(driver))
        )
        if content is None:
            driver.observer.warning("the MIP was not exported in time; raise time_limit")
        else:
            driver.observer.exported(f"model.{settings.export}", content)
    if settings.warm_start:
        best_policy(driver)
    driver.phase = "solving"
    # The limit can be set only once a worker is up.
    _run(driver, Task("load_solver", load_solver, (settings.backend,)))
    result = _solve(driver, moves)
    if reason := driver.stop_reason():
        return reason
    if result is None or result.status == "stopped":
        return "work_limit" if driver.repeatable else "time_limit"
    return "optimal" if _lacks_only_the_margin(driver) else "finished"


def _lacks_only_the_margin(driver: Driver) -> bool:
    """Next to nothing may be avoidable, so the bound's margin is set against the cost of using everything."""
    problem, most = driver.problem, driver.limits.most
    everything = problem.first_stage_cost(most) + _HOUR * float(problem.cost_per_minute @ most.fleet)
    scale = min(driver.best_value, everything)
    return driver.bound is not None and driver.best_value - driver.bound <= OPTIMAL_GAP * scale


def _check_size(driver: Driver) -> int:
    """The number of move variables. Raises InputError, before any is built, if they would not fit."""
    problem, most = driver.problem, driver.limits.most
    moves = sum(
        count_moves(problem.network(s, most.shelters), most.fleet) for s in range(problem.num_scenarios)
    )
    allowed = driver.settings.direct.max_memory_gb or free_bytes() / 1e9
    if (needed := moves * _BYTES_PER_MOVE / 1e9) > allowed:
        raise InputError(
            f"method=direct: the MIP has about {moves:,} binary variables and needs about {needed:,.3g} GB, "
            f"but {allowed:,.3g} GB are allowed; use method=certified, or set method.max_memory_gb"
        )
    return moves


def _solve(driver: Driver, moves: int) -> WholeResult | None:
    """Solve again while the plan shows more of the cost to be unavoidable than the gap allowed for."""
    gap = driver.settings.gap
    if any(map(len, driver.best.routes)):
        gap = _gap_needed(driver)
    while True:
        result = _run(driver, _solve_task(driver, moves, _AIM * gap))
        if result is None:
            return None
        _accept(driver, result)
        if result.status != "optimal" or driver.stop_reason() or _gap_needed(driver) >= _AIM * gap:
            return result
        gap = _gap_needed(driver)


def _gap_needed(driver: Driver) -> float:
    """The gap asked for is a share of the avoidable cost, and the solver's a share of the whole."""
    return driver.settings.gap * driver.gap_test.avoidable / (driver.best_value or 1.0)


def _solve_task(driver: Driver, moves: int, gap: float) -> Task:
    settings, left = driver.settings.direct, _left(driver)
    spare = min(_SPARE_SECONDS + _SPARE_SHARE * left + _SPARE_PER_MOVE * moves, left / 2)
    options = Options(
        seconds=None if driver.repeatable else left - spare,
        max_nodes=settings.max_nodes if driver.repeatable else None,
        gap=gap,
        backend=settings.backend,
    )
    # A cold run starts with nobody moving, or if it is resumed, from its own plan.
    start = driver.best.choice, driver.best.routes
    return Task("direct", solve_whole, (driver.limits, start, options), timeout=left + 1, may_overrun=True)


def _accept(driver: Driver, result: WholeResult) -> None:
    cost = None
    if result.plan is not None:
        choice, routes, costs = result.plan
        driver.offer(choice, routes, costs)
        driver.scenarios_done, cost = len(routes), driver.value(choice, costs)
    # Nobody moving is always a plan, so only numerical trouble gives these.
    refuted = is_cheaper(driver.best_value, result.bound or 0.0)
    if not result.in_range:
        driver.observer.warning(
            f"the MIP has minutes or counts above {LARGEST_ENTRY:,.0f}, where the solver's bound cannot be "
            "trusted, so nothing is proven; use method=certified"
        )
    elif refuted or result.status in ("infeasible", "failed"):
        driver.observer.warning(
            "the solver ran into numerical trouble and proved nothing; try another method.backend"
        )
    elif result.bound is not None:
        driver.prove(result.bound)
    driver.observer.iteration(driver.elapsed, Iteration("direct", driver.best.choice, cost, driver.bound))


def _left(driver: Driver) -> float:
    return max(driver.seconds_left, 0.0)


def _run(driver: Driver, task: Task) -> Any:
    """The task's value, or None if the run had to stop first."""
    outcomes = list(driver.run_all([] if driver.stop_reason() else [task]))
    if outcomes and outcomes[0].status in ("crashed", "error"):
        reason = outcomes[0].message.strip().rpartition("\n")[2]
        raise RunError(f"the MIP solver failed ({reason}); try another method.backend, or method=certified")
    return outcomes[0].value if outcomes else None
