"""How much work a task of bounding gets. None of these numbers bears on whether a bound is true."""

from lbbd.search.driver import Driver
from lbbd.subproblems.allowance import Allowance

# Branching starts once a task of rounding cuts closes less than this share of a scenario's gap.
WORTHWHILE = 0.05
# In that test a gap counts as at most this share of the cost, since early routes are poor.
USUAL_GAP = 0.05
# In choosing a scenario it counts as at most this share, so that one with poor routes does not take all.
WIDEST_GAP = 0.1
# A task that raises the bound by this share only seems to stall, as new columns offset its cuts.
LEAP = 0.01
# The most by which a scenario's budgets are stretched.
MOST_PATIENCE = 64
# An LP goes on a little past its candidate's loss, so that its cut rules out the neighbours too.
CLEAR_LOSS = 0.25
# Stands in for the weight of a scenario outside the tail, in divisions.
LEAST_WEIGHT = 1e-12

# An LP's relative tolerance. A first look gets FINEST for each place, up to ROUGHEST, as large LPs converge
# slowly at the end. Later ones get a share of the gap asked for, from FINEST to ROUGH.
FINEST, ROUGH, ROUGHEST, OF_THE_GAP = 1e-4, 2e-3, 5e-3, 1 / 40

# A task's seconds: the run's so far over TURNS, from SHORT_TASK to LONG_TASK, and less as time runs out.
TURNS, SHORT_TASK, LONG_TASK = 25, 0.25, 4.0
SHORTEST_TASK, OF_THE_TIME_LEFT = 0.05, 0.2
# A first LP that is cut short proves next to nothing, so it gets longer.
FIRST_SECONDS = 1.0
# A link LP counts as hung only after some twenty times these seconds.
LONGEST_PROOF = 60.0
# Under a limit on work, LP solves take the place of seconds.
ROOT_ROUNDS, TREE_ROUNDS = 100, 200
CUT_ROUNDS = 100
NODES_A_TASK = 200
CUT_JOBS_A_TASK = 4
# A tree of itineraries that is still open at this task gets the link LP's bound too.
TASKS_BEFORE_LINKS = 4

# The finishing MIP: its size, and its first try's nodes or seconds. Each try starts afresh, so they grow.
EXACT_BINARIES = 20_000
EXACT_NODES, EXACT_SECONDS = 2000, 2.0
EXACT_GROWTH, EXACT_TRIES = 3, 10
# Its limit is soft, so it gets only this share of the time left.
EXACT_SHARE = 0.8


def task_seconds(driver: Driver) -> float:
    """Tasks grow with the run, so that early answers come quickly and later ones with little overhead."""
    turns = max(TURNS, driver.problem.num_scenarios / driver.executor.slots)
    usual = min(max(SHORT_TASK, driver.elapsed / turns), LONG_TASK)
    return max(SHORTEST_TASK, min(usual, OF_THE_TIME_LEFT * driver.seconds_left))


def budget(driver: Driver, rounds: int, seconds: float) -> Allowance:
    return Allowance(rounds=rounds) if driver.repeatable else Allowance(seconds=seconds)
