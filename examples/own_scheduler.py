"""A rule of your own for what a free worker does next. There are no rounds, and the bound is proven.

Run this file, or name the method in its folder: `lbbd solve small method=own_scheduler:widest_first`.
"""

from collections import Counter

import lbbd

LADDER = ("itineraries", "links", "branch", "mip")


def widest_first(run: lbbd.Run) -> None:
    turns = Counter()

    def next_step() -> lbbd.Step | None:
        """At the lowest choice with an idle scenario, route or bound by turns the one with the widest gap."""
        for choice in run.master(count=4):
            idle = {
                name: known
                for name, known in run.known(choice).items()
                if not known.running and known.upper > known.lower and not known.spent.issuperset(LADDER)
            }
            if idle:
                name = max(idle, key=lambda name: idle[name].upper - idle[name].lower)
                turns[choice, name] += 1
                rung = next(part for part in LADDER if part not in idle[name].spent)
                return lbbd.Step("route" if turns[choice, name] % 2 else rung, choice, name, seconds=0.02)
        return None

    def steps():
        while True:
            yield next_step()

    run.work(steps())


if __name__ == "__main__":
    plan = lbbd.solve("small", method=widest_first, gap=0.05, executor="serial")
    print(f"The best plan costs {plan.objective:,.2f}, and breaks {len(lbbd.check('small', plan))} rules.")
    print(f"No plan costs less than {plan.lower_bound:,.2f}.")
