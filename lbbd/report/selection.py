"""Which scenarios the page shows in detail. It stays small and quick however many there are."""

from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

from lbbd.analysis.comparison import contrasting_scenarios
from lbbd.errors import InputError
from lbbd.report.sources import Run

MOST_SCENARIOS = 100
MOST_STOPS = 30_000
# Explaining why one group of people is left takes about as long as showing this many stops.
_STOPS_A_CAUSE = 8


def select_scenarios(run: Run, wanted: Sequence[str] = ()) -> list[int]:
    """All scenarios if they fit. Otherwise those `wanted`, and in turn the worst and the likeliest."""
    numbers = {scenario.id: number for number, scenario in enumerate(run.instance.scenarios)}
    for name in wanted:
        if name not in numbers:
            raise InputError(
                f"--scenario: there is no scenario {name!r}; use an id such as {next(iter(numbers))!r}"
            )
    chosen: set[int] = set()
    stops = 0
    for number in _by_interest(run):
        if number not in chosen:
            result = run.replay.scenarios[number]
            stops += len(result.visits) + _STOPS_A_CAUSE * len(result.left)
            if chosen and (len(chosen) == MOST_SCENARIOS or stops > MOST_STOPS):
                break
            chosen.add(number)
    return sorted(chosen.union(numbers[name] for name in wanted))


def _by_interest(run: Run) -> Iterator[int]:
    results = run.replay.scenarios
    numbers = range(len(results))
    worst = sorted(
        numbers, key=lambda n: (-results[n].penalty, -sum(results[n].left.values()), -results[n].cost)
    )
    likeliest = sorted(numbers, key=lambda n: -results[n].probability)
    turns = zip_longest(worst, contrasting_scenarios(run.instance), likeliest)
    return (number for number in chain.from_iterable(turns) if number is not None)
