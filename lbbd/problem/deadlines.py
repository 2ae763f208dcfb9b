"""Which of a scenario's deadlines are real, and which only end the vehicles' day."""

from lbbd.problem.fire import Forecast, stand_in
from lbbd.problem.instance import Instance, Scenario

_NOTHING = Forecast()


def forecast_of(instance: Instance, scenario: Scenario) -> Forecast:
    """Earlier releases kept none. Their last outline gives about the end, and that their stand-ins."""
    fire = scenario.fire
    if scenario.forecast or not (fire and fire.fronts):
        return scenario.forecast or _NOTHING
    ends = max([fire.fronts[-1].minute, *fire.reaches.values()])
    # An outline's minute was rounded up, and a stand-in's to the nearest.
    usual = (stand_in(ends), stand_in(ends - 1)) if instance.max_stops is None else ()
    stand_ins = {
        a: minute for a, minute in scenario.deadline.items() if minute in usual and a not in fire.reaches
    }
    return Forecast.model_construct(ends=ends, stand_ins=stand_ins)


def deadlines(instance: Instance, scenario: Scenario) -> dict[str, float]:
    """Those that the fire or the user set. A stand-in that has since been edited is the user's."""
    stand_ins = forecast_of(instance, scenario).stand_ins
    return {area: minute for area, minute in scenario.deadline.items() if stand_ins.get(area) != minute}
