"""What spare.worth does for the mean of the scenarios' closest calls on `homes`, and at what cost."""

import statistics

import lbbd
from lbbd.problem.calls import closest_call
from lbbd.problem.replay import replay

if __name__ == "__main__":
    instance = lbbd.load_instance("homes")
    for worth in (0, 0.05):
        plan = lbbd.solve(instance, time_limit=20, options={"spare.worth": worth})
        calls = [closest_call(instance, [one]).minutes for one in replay(instance, plan).scenarios]
        print(f"spare.worth={worth}: cost {plan.objective:,.0f}, mean call {statistics.mean(calls):.1f} min")
