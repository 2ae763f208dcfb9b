"""`method=direct`: the whole two-stage MIP, handed to one solver."""

from typing import Any

import psutil

from lbbd.backends.backend import check_backend
from lbbd.backends.milp import Options
from lbbd.errors import InputError, RunError
from lbbd.execution.tasks import Task
from lbbd.search.closeness import OPTIMAL_GAP
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.search.policy import best_policy
from lbbd.subproblems.stop_mip.scenario import count_moves
from lbbd.subproblems.stop_mip.whole import WholeResult, export_whole, load_solver, solve_whole

# The peak memory of building the MIP and solving its root node, for each move variable.
_BYTES_PER_MOVE = 5000
# The solver's limit is soft, and a task that is cut off loses its plan and bound. So it aims to end early.
_SPARE_SECONDS, _SPARE_SHARE, _SPARE_PER_MOVE = 1.0, 0.03, 2e-5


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
    result = _run(driver, _solve_task(driver, moves))
    if result is not None:
        _accept(driver, result)
    if reason := driver.stop_reason():
        return reason
    if result is None or result.status == "stopped":
        return "work_limit" if driver.repeatable else "time_limit"
    return "finished"


def _check_size(driver: Driver) -> int:
    """The number of move variables. Raises InputError, before any is built, if they would not fit."""
    problem, most = driver.problem, driver.limits.most
    moves = sum(
        count_moves(problem.network(s, most.shelters), most.fleet) for s in range(problem.num_scenarios)
    )
    allowed = driver.settings.direct.max_memory_gb or psutil.virtual_memory().available / 1e9
    if (needed := moves * _BYTES_PER_MOVE / 1e9) > allowed:
        raise InputError(
            f"method=direct: the MIP has about {moves:,} binary variables and needs about {needed:,.3g} GB, "
            f"but {allowed:,.3g} GB are allowed; use method=certified, or set method.max_memory_gb"
        )
    return moves


def _solve_task(driver: Driver, moves: int) -> Task:
    settings, left = driver.settings.direct, _left(driver)
    spare = min(_SPARE_SECONDS + _SPARE_SHARE * left + _SPARE_PER_MOVE * moves, left / 2)
    options = Options(
        seconds=None if driver.repeatable else left - spare,
        max_nodes=settings.max_nodes if driver.repeatable else None,
        gap=driver.settings.gap,
        backend=settings.backend,
    )
    # A cold run that is resumed goes on from its own plan.
    moving = any(len(routes) for routes in driver.best.routes)
    start = (driver.best.choice, driver.best.routes) if settings.warm_start or moving else None
    return Task("direct", solve_whole, (driver.limits, start, options), timeout=left + 1, may_overrun=True)


def _accept(driver: Driver, result: WholeResult) -> None:
    cost = None
    if result.plan is not None:
        choice, routes, costs = result.plan
        driver.offer(choice, routes, costs)
        driver.scenarios_done, cost = len(routes), driver.value(choice, costs)
    # Nobody moving is always a plan, so only numerical trouble gives these.
    refuted = (result.bound or 0.0) > driver.best_value + OPTIMAL_GAP * max(1.0, driver.best_value)
    if refuted or result.status in ("infeasible", "failed"):
        driver.observer.warning(
            "the solver ran into numerical trouble and proved nothing; try another method.backend"
        )
    elif result.bound is not None:
        driver.prove(min(max(result.bound, 0.0), driver.best_value))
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
