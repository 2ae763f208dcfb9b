from lbbd.subproblems.policies import Dispatcher


def route_by_policy(problem, scenario, choice, policy, *, gathers=False):
    """Valid routes for one scenario, and their second-stage cost."""
    dispatcher = Dispatcher(problem, problem.network(scenario, choice.shelters))
    return dispatcher.run(choice.fleet, policy, gathers=gathers)[:2]
