"""The instance as it is known at the moment of a replan: its scenario, with the news laid over it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lbbd.errors import InputError
from lbbd.formats.maps.hook import need_libraries
from lbbd.formats.maps.settings import MapSettings
from lbbd.problem.deadlines import deadlines, forecast_of
from lbbd.problem.fire import stand_in
from lbbd.problem.instance import CheckedRoads, Instance
from lbbd.replanning.news import News
from lbbd.replanning.spots import Spot, with_spots
from lbbd.replanning.standing import Standing
from lbbd.replanning.streets import LIMITS, StreetMap


def with_scenario(instance: Instance, **changes: Any) -> Instance:
    return instance.model_copy(update={"scenarios": (instance.scenarios[0].model_copy(update=changes),)})


def with_places(instance: Instance, spots: Sequence[Spot], notes: list[str]) -> Instance:
    return (
        StreetMap(instance).with_spots(spots, notes)
        if instance.streets
        else with_spots(instance, spots, notes)
    )


def with_roads(instance: Instance, news: News) -> Instance:
    if not news.roads:
        return instance
    others = (road for road in instance.scenarios[0].roads if (road.origin, road.to) not in news.roads)
    return with_scenario(instance, roads=CheckedRoads((*news.roads.values(), *others)))


def under_the_news(standing: Standing, news: News, notes: list[str]) -> Instance:
    """The news' people and beds go into `standing`. On a map, the links are still those of before."""
    instance = with_scenario(
        standing.instance, forecast=standing.scenario.forecast or _old_forecast(standing)
    )
    instance = with_places(instance, news.areas, notes)
    standing.people |= {spot.place.id: {} for spot in news.areas}
    if news.fire:
        instance = _with_fire(instance, standing, news, notes)
    if news.closed or news.reopened:
        instance = _with_closures(StreetMap(instance), news, notes)
    scenario = instance.scenarios[0]
    deadline, forecast = scenario.deadline | news.deadline, forecast_of(instance, scenario)
    endless = [area for area, minute in deadline.items() if minute is None and instance.max_stops is None]
    stand_ins = dict.fromkeys(endless, stand_in(max(scenario.deadline.values(), default=0)))
    due = {area: minute for area, minute in (deadline | stand_ins).items() if minute is not None}
    staying = {area: people for area, people in forecast.staying.items() if area not in news.people}
    forecast = forecast.model_copy(update={"stand_ins": forecast.stand_ins | stand_ins, "staying": staying})
    for area in (
        spot.place.id for spot in news.areas if not any(news.people.get(spot.place.id, {}).values())
    ):
        notes.append(f"news: nobody is listed at the new area {area}; give its numbers under people")
    standing.people |= {area: dict(counts) for area, counts in news.people.items()}
    standing.beds |= {place: dict(counts) for place, counts in news.beds.items()}
    return with_scenario(
        instance,
        deadline=due,
        # Those who are not ready before the fire comes are left, which is no fault of the news.
        ready={
            area: min(minute, due.get(area, minute)) for area, minute in (scenario.ready | news.ready).items()
        },
        travel_factor=news.travel_factor or scenario.travel_factor,
        forecast=forecast if scenario.forecast or stand_ins else None,
    )


def _old_forecast(standing: Standing) -> Any:
    return forecast_of(standing.instance, standing.scenario) if standing.scenario.fire else None


def _with_closures(streets: StreetMap, news: News, notes: list[str]) -> Instance:
    closures = streets.closures
    for closure in news.reopened:
        pieces = streets.pieces_of(closure)
        if (streets.burns[pieces] < np.inf).any():
            notes.append(
                f"{closure.where}: it still closes when the fire comes; only a newer fire changes that"
            )
        elif np.isinf(closures[pieces]).all():
            notes.append(f"{closure.where}: it was not closed, so nothing changes")
        closures[pieces] = np.inf
    for closure in news.closed:
        pieces = streets.pieces_of(closure)
        # Soon enough that no rounding takes it for an old closure.
        closures[pieces] = np.minimum(closures[pieces], max(0.0, closure.closes_at - 2))
        names = {streets.streets.names[name] or "a road with no name" for name in streets.pieces.name[pieces]}
        notes.append(
            f"{closure.where} closes {streets.pieces.km[pieces].sum():.1f} km of "
            f"{' and '.join(sorted(names))}"
        )
    return streets.with_closures(closures)


def _with_fire(instance: Instance, standing: Standing, news: News, notes: list[str]) -> Instance:
    """It replaces the old fire. Typed deadlines, and the settings that the old one shows, still hold."""
    scenario, streets = instance.scenarios[0], StreetMap(instance) if instance.streets else None
    old, forecast = scenario.fire, forecast_of(instance, scenario)
    reaches = old.reaches if old else {}
    defended = [place for place in reaches if any(standing.beds.get(place, {}).values())]
    usual = {"fire.keep_beds": ";".join(defended), "fire.evacuate": "threatened" * bool(forecast.staying)}
    usual["fire.buffer_m"] = f"{old.buffer_m:g}" if old else ""
    given = MapSettings(news.fire)
    settings = MapSettings({name: text for name, text in usual.items() if not given.text(name)} | news.fire)
    if not settings.text("fire.file"):
        raise InputError("news, fire: has settings but no file; add it")
    need_libraries(settings.text("fire.file"))
    from lbbd.formats.maps.filling import newer_fire

    for area, (high, low) in forecast.staying.items():  # The new fire decides afresh who stays.
        standing.people[area] = {"high": high, "low": low}
    typed = {
        area: minute for area, minute in deadlines(instance, scenario).items() if reaches.get(area) != minute
    }
    own: dict[str, Any] = {
        "people": standing.people,
        "beds": standing.beds,
        "deadline": typed,
        "ready": scenario.ready,
    }
    kept = instance.model_dump(include={"areas", "hospitals", "shelters", "kinds", "start", "max_stops"})
    lines = [streets.pieces.line(piece) for piece in range(len(streets.burns))] if streets else []
    said: list[str] = []
    burns = newer_fire(kept | {"scenarios": [own]}, lines, settings, news.folder, said)
    if any("assumed that the evacuation starts" in note for note in said):
        raise InputError(
            f"news, fire: {settings.text('fire.file')} does not say when it starts; set fire.start to the "
            "evacuation's start by the forecast's own count, such as -30 for one that begins at minute 30"
        )
    notes += said
    standing.people, standing.beds = own["people"], own["beds"]
    limits = scenario.closed_streets or old
    fire = own["fire"].model_copy(update={name: getattr(limits, name) for name in LIMITS} if limits else {})
    changes = {name: own[name] for name in ("deadline", "ready", "forecast")}
    instance = with_scenario(instance, **changes, fire=fire)
    return StreetMap(instance).with_closures(streets.closures, burns) if streets else instance
