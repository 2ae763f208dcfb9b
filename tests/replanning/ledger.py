"""A count of a whole day's people, beds and moves, kept from the saved files with no help from replanning."""

import math
from collections import Counter, defaultdict
from itertools import accumulate, pairwise

import lbbd
from lbbd.problem.drivers import vehicle_names
from lbbd.problem.replay import replay

QUICK = {"executor": "serial", "workers": 1, "report": False, "max_tasks": 4}
NEARLY = 1e-5


class Ledger:
    """`known` is everyone who was ever to be moved, and `delivered` those who have been, by priority."""

    def __init__(self, folder, scenario):
        self.scenario_id, self.minute, self.delivered = scenario, 0.0, Counter()
        self._open(folder)
        self.known = self._on_the_books()
        self.beds = self._beds_given()

    def _open(self, folder):
        self.folder, self.instance = folder, lbbd.load_instance(folder / "instance.json")
        self.plan = lbbd.load_plan(folder / "plan.json")
        assert lbbd.check(self.instance, self.plan) == []
        number = [s.id for s in self.instance.scenarios].index(self.scenario_id)
        self.scenario, self.result = (
            self.instance.scenarios[number],
            replay(self.instance, self.plan).scenarios[number],
        )
        self.types = {t.id: t for t in self.instance.vehicle_types}
        self.areas, names = [area.id for area in self.instance.areas], vehicle_names(self.result)
        self.routes = defaultdict(list)
        for visit in self.result.visits:
            if visit.vehicle in names:
                self.routes[names[visit.vehicle]].append(visit)
        self.waiting = defaultdict(Counter, {a: Counter(n.by_kind) for a, n in self.scenario.people.items()})

    def by_priority(self, counts):
        return sum((Counter({self.instance.priorities[kind]: n}) for kind, n in counts.items()), Counter())

    def _on_the_books(self):
        aboard = [Counter(t.aboard) for t in self.types.values() for _ in range(t.available)]
        return self.by_priority(sum([*self.waiting.values(), *aboard], Counter()))

    def _beds_given(self):
        return defaultdict(
            Counter, {p: Counter(high=n.high, low=n.low) for p, n in self.scenario.beds.items()}
        )

    def drive_until(self, minute):
        """Book the stops that have ended."""
        self.minute, self.done = minute, {}
        for name, route in self.routes.items():
            ended = [
                visit for before, visit in pairwise(route)
                if before.leave < minute and visit.leave <= minute
            ]  # fmt: skip
            self.done[name] = len(ended)
            for visit in ended:
                if visit.at in self.areas:
                    self.waiting[visit.at].subtract(dict(visit.counts))
                else:
                    self._deliver(visit.at, self.by_priority(dict(visit.counts)))

    def _deliver(self, place, people):
        self.delivered += people
        self.beds[place].subtract(people)
        assert min(self.beds[place].values(), default=0) >= 0, f"a bed at {place} is used twice"

    def replan(self, news, notice, out, **options):
        for area, people in news.get("people", {}).items():
            self.known.subtract(self.by_priority(self.waiting[area]))
            self.known.update(self.by_priority(people))
            self.waiting[area] = Counter(people)
        for place, beds in news.get("beds", {}).items():
            self.beds[place] = Counter(beds)
        routes, waiting, scenario, areas = self.routes, self.waiting, self.scenario, self.areas
        options = QUICK | {"replan.notice": notice} | options
        lbbd.replan(
            self.folder, at=self.minute, scenario=self.scenario_id, news=news, out=out, options=options
        )
        self._open(out)
        # The stops that were finished on the old orders show in the beds.
        for place, free in self._beds_given().items():
            assert not +(free - self.beds[place]), f"{place} has gained beds"
            self._deliver(place, self.beds[place] - free)
        assert self.delivered + self._on_the_books() == +self.known
        seen = news.get("vehicles", {})
        if not seen:
            assert not any(self.waiting[area] - waiting[area] for area in areas), "people have come back"
        for name, route in routes.items():
            if "at" not in seen.get(name, {}):
                self._check_no_jump(self.types[name], route[self.done[name] :], notice, scenario, areas, news)
        assert all(visit.arrive >= self.minute + notice - NEARLY for visit in self.result.visits)

    def _check_no_jump(self, vehicle, stops, notice, before, areas, news):
        until = self.minute + notice
        assert vehicle.under_way and vehicle.ready_at >= max(until, stops[0].leave) - NEARLY
        if not vehicle.available:
            return
        # The news never speeds a road up, unless it lifts its slowdown.
        moves = (stop.minutes / (1 + before.slowdown * stop.slowed) for stop in stops[1:])
        soonest = list(accumulate(moves, initial=stops[0].leave))
        begun = 1 + sum(minute < until + NEARLY for minute in soonest[:-1])
        could_be = range(len(stops) if self.instance.road_rule == "paper" else begun)
        if vehicle.base not in {place.id for place in self.instance.places} - {*self.areas} | {*areas}:
            assert self.instance.streets and begun > 1  # It has turned round where it was.
            return
        at = [n for n in could_be if stops[n].at == vehicle.base and soonest[n] <= vehicle.ready_at + NEARLY]
        assert at, f"{vehicle.id} has jumped to {vehicle.base}"
        if not news:
            assert any(
                math.isclose(vehicle.ready_at, max(until, stops[n].leave), abs_tol=NEARLY)
                and sum(vehicle.aboard.values()) == stops[n].aboard
                for n in at
            )

    def finish(self):
        """Everyone is delivered, or reported as left."""
        self.drive_until(math.inf)
        left = sum((self.by_priority({kind: n}) for (_, kind), n in self.result.left.items()), Counter())
        assert self.delivered + left == +self.known

    def random_minute(self, rng):
        """Often the very minute of an arrival or a departure."""
        events = [m for visit in self.result.visits for m in (visit.arrive, visit.leave) if m >= self.minute]
        if events and rng.random() < 0.3:
            return rng.choice(events)
        return self.minute + rng.random() * 0.6 * (max(events, default=self.minute) - self.minute + 5)

    def random_news(self, rng):
        places, kinds = [place.id for place in self.instance.places], list(self.instance.priorities)
        area, site = rng.choice(self.areas), rng.choice([p for p in places if p not in self.areas])
        name = rng.choice(list(self.routes) or [None])
        moves = [
            (route[n].at, route[n + 1].at)
            for own, route in self.routes.items()
            for n in range(self.done[own], min(self.done[own] + 2, len(route) - 1))
        ]
        origin, to = rng.choice(moves or [(area, site)])
        carried = [kind for kind in kinds if any(kind in t.carries for t in self.types.values())]
        items = {
            "people": {area: {kind: rng.randint(0, 3) for kind in carried}},
            "beds": {site: {"low": rng.choice([0, 0, 2, 9])}},
            "deadline": {
                area: round(self.minute + rng.choice([-5, 5, 30, 200]), 1) if self.minute > 5 else 20
            },
            "roads": [{"from": origin, "to": to, "closes_at": self.minute + rng.choice([0, 0, 10])}]
            * (origin != to),
            "travel_factor": self.scenario.travel_factor * 1.3,
            "vehicles": {name: rng.choice([{"broken": True}, {"at": rng.choice(places)}])} if name else {},
        }
        if self.instance.streets:
            items["closed"] = rng.sample([street for street in self.instance.streets.names if street], 4)
        return {key: value for key, value in items.items() if value and rng.random() < 0.3}


def three_replans(folder, scenario, rng, scratch):
    ledger = Ledger(folder, scenario)
    for number in range(3):
        ledger.drive_until(ledger.random_minute(rng))
        ledger.replan(ledger.random_news(rng), rng.choice([0, 0, 5, 20]), scratch / f"replan-{number}")
    ledger.finish()
