"""Classical multi-cut Benders, from the built-in master, itinerary LP and router. Its bound is proven.

Run this file, or name the method in its folder: `lbbd solve small method=own_benders:benders`.
"""

import lbbd


def benders(run: lbbd.Run) -> None:
    """In each round the master picks a choice, and every scenario gives a cut and routes for it."""
    while choices := run.master():
        choice = choices[0]
        scenarios = [name for name, known in run.known(choice).items() if "itineraries" not in known.spent]
        if not scenarios:
            return  # What is left is the LP's own gap, which takes branching.
        run.work(
            lbbd.Step(part, choice, name, seconds=0.02)
            for name in scenarios
            for part in ("route", "itineraries")
        )


if __name__ == "__main__":
    plan = lbbd.solve("small", method=benders, gap=0.05, executor="serial")
    print(f"The best plan costs {plan.objective:,.2f}, and breaks {len(lbbd.check('small', plan))} rules.")
    print(f"No plan costs less than {plan.lower_bound:,.2f}.")
