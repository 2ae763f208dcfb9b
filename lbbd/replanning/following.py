"""Following the old orders, under the news, until the new ones reach the drivers.

Each vehicle finishes the move that it has begun and the stop at its end, or turns round if it cannot.
"""

import heapq
import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.analysis.estimates import Meeting
from lbbd.display.names import labels
from lbbd.formats.maps.graph import Floats, Ints
from lbbd.problem.instance import Instance, Place
from lbbd.problem.replay import TOLERANCE, Visit
from lbbd.problem.replay.moves import Move, Roads
from lbbd.problem.revision import OldStop
from lbbd.replanning.spots import Anchor, Pair, Spot
from lbbd.replanning.standing import Counts, Standing, Vehicle, standing_still
from lbbd.replanning.streets import StreetMap


class _Course(NamedTuple):
    """A move on a map: its pieces, and the nodes between them with the minute at each."""

    pieces: Ints
    nodes: Ints
    minutes: Floats


class Following:
    def __init__(
        self, standing: Standing, known: Instance, model: int, until: float, renewed: Collection[Pair]
    ) -> None:
        """`known` is the instance under the news, and `renewed` are the links whose entries that replaces."""
        self._standing, self._known, self._until, self._renewed = standing, known, until, renewed
        self._scenario, self._names = known.scenarios[0], labels(known)
        self._roads = Roads(known, self._scenario, model)
        self._ways = standing.ways() if known.streets else {}
        self._map = StreetMap(known) if self._ways else None
        self._lost_before = StreetMap(standing.instance).lost if self._ways else np.zeros(0)
        self._closes = model == 2

    def run(self) -> None:
        """In order of time, since vehicles share people and beds."""
        vehicles = list(self._standing.vehicles.values())
        waiting = [(v.rest[0].arrive, number) for number, v in enumerate(vehicles) if self._has_begun(v)]
        heapq.heapify(waiting)
        while waiting:
            vehicle = vehicles[number := heapq.heappop(waiting)[1]]
            self._step(vehicle)
            if self._has_begun(vehicle):
                heapq.heappush(waiting, (vehicle.last.leave + vehicle.rest[0].minutes, number))

    def _has_begun(self, vehicle: Vehicle) -> bool:
        if not (vehicle.follows and vehicle.rest):
            return False
        last, to = vehicle.last, vehicle.rest[0].at
        if last.leave < self._until - TOLERANCE or self._known.road_rule == "safe":
            return last.leave < self._until - TOLERANCE
        # (53), (56): a road was judged when the vehicle came to its near end, which a new start would forget.
        then, afresh = (
            self._roads.move(vehicle.type, one, to) for one in (last, replace(last, arrive=last.leave))
        )
        return bool(
            then and afresh and then.is_open and (not afresh.is_open or afresh.minutes > then.minutes)
        )

    def _timed(self, vehicle: Vehicle) -> tuple[Move, float]:
        """Its next move, and its arrival. What it has driven took as long as was planned."""
        visit, leave = vehicle.rest[0], vehicle.last.leave
        move = self._roads.again(vehicle.type, vehicle.last, visit)
        if self._is_on_map(visit) and (vehicle.last.at, visit.at) not in self._renewed:
            # The link's entry may be for other ways or streets than this vehicle has before it.
            old = self._standing.scenario
            slowed = (1 + self._scenario.slowdown * move.slowed) / (1 + old.slowdown * visit.slowed)
            minutes = visit.minutes * slowed * self._scenario.travel_factor / old.travel_factor
            move = Move(visit.km, minutes, move.slowed, visit.detour)
        done = min(max(self._standing.minute - leave, 0.0), visit.minutes)
        to_go = 1 - done / visit.minutes if visit.minutes else float(leave >= self._standing.minute)
        return move, leave + done + to_go * move.minutes

    def _is_on_map(self, visit: Visit) -> bool:
        return (visit.vehicle, visit.stop) in self._ways

    def _step(self, vehicle: Vehicle) -> None:
        visit, (move, arrive) = vehicle.rest[0], self._timed(vehicle)
        if arrive > self._standing.minute and self._is_stopped(vehicle, move, arrive):
            return
        place, boards = self._names[visit.at], visit.at in self._standing.people
        counts = self._boarding(vehicle) if boards else self._alighting(vehicle)
        begins = max(arrive, self._scenario.ready.get(visit.at, 0.0)) if boards and counts else arrive
        ends = begins + vehicle.type.service_minutes(visit.at, boarding=boards)
        ends += vehicle.type.minutes_for(counts.items(), boarding=boards)
        leave = ends if counts else arrive
        if vehicle.leaves_at is not None:
            ends = leave = max(vehicle.leaves_at, self._standing.minute)
            arrive, vehicle.leaves_at = min(arrive, leave), None
        deadline = self._scenario.deadline.get(visit.at, math.inf)
        # One that is there by the time that anyone could call it does not leave people for the margin's sake.
        if ends > deadline - self._known.margin * (arrive > self._until) + TOLERANCE:
            if ends > deadline + TOLERANCE:
                self._meet(vehicle, max(arrive, min(deadline, ends)), deadline, arrive)
            self._turn(vehicle, arrive, f"It cannot load at {place} in time.")
        elif visit.counts and not (counts or boards) and vehicle.aboard.total():
            self._turn(vehicle, arrive, f"{place} has no beds for those aboard.")
        else:
            self._standing.serve(vehicle, visit.at, counts)
            vehicle.last = replace(vehicle.rest.pop(0), arrive=arrive, leave=leave)
            if counts:
                vehicle.finishing.append(OldStop(at=visit.at, arrive=arrive, km=move.km, counts=counts))

    def _boarding(self, vehicle: Vehicle) -> Counts:
        own, waiting, counts = vehicle.type, self._standing.people[vehicle.rest[0].at], {}
        seats = own.capacity - sum(own.seats.get(kind, 1) * count for kind, count in vehicle.aboard.items())
        for kind, planned in vehicle.rest[0].counts:
            room = min(seats // own.seats.get(kind, 1), own.most_aboard(kind) - vehicle.aboard[kind])
            if (count := min(planned, waiting.get(kind, 0), room)) > 0:
                counts[kind], seats = count, seats - count * own.seats.get(kind, 1)
        return counts

    def _alighting(self, vehicle: Vehicle) -> Counts:
        """Where it was to be left empty, everyone who has a bed."""
        visit, standing, counts = vehicle.rest[0], self._standing, dict[str, int]()
        priorities, at_shelter = standing.instance.priorities, visit.at in standing.plan.shelters
        for kind, planned in (
            vehicle.aboard if visit.counts and not visit.aboard else dict(visit.counts)
        ).items():
            taken = sum(count for other, count in counts.items() if priorities[other] == priorities[kind])
            beds = min(
                standing.free_beds(visit.at, kind), standing.free_beds(visit.at, priorities[kind]) - taken
            )
            if (count := min(planned, vehicle.aboard[kind], beds)) > 0 and not (
                at_shelter and priorities[kind] == "high"
            ):
                counts[kind] = count
        return counts

    def _is_stopped(self, vehicle: Vehicle, move: Move, arrive: float) -> bool:
        """Whether it turns round at a closure. The margin counts only where there is a choice."""
        last, visit, margin = vehicle.last, vehicle.rest[0], self._known.margin * (arrive > self._until)
        why = f"The way to {self._names[visit.at]} is closed."
        if self._map and self._closes and self._is_on_map(visit):
            course = self._course(vehicle, arrive)
            lost, exits = self._map.lost[course.pieces], course.minutes[1:]
            # A street's minute is rounded down, which the plan's own closures were not.
            lost = lost + (lost == self._lost_before[course.pieces])
            if len(
                shut := np.flatnonzero((exits > self._standing.minute) & (lost < exits + margin - TOLERANCE))
            ):
                for piece in shut[lost[shut] < exits[shut]][:1]:
                    self._meet(
                        vehicle, max(course.minutes[piece], lost[piece]), self._map.lost[course.pieces[piece]]
                    )
                self._turn(vehicle, arrive, why, by=float(course.minutes[shut[0]]))
                return True
        judged_early = self._known.road_rule == "paper" and (last.at, visit.at) not in self._renewed
        needed = last.arrive if judged_early else arrive
        if (
            move.closes_at is None
            or needed <= (closes := move.closes_at + self._known.margin) - margin + TOLERANCE
        ):
            return False
        met = max(last.leave, closes) if needed > closes + TOLERANCE else math.inf
        self._meet(vehicle, met, closes)
        self._turn(vehicle, arrive, why, by=max(met, self._standing.minute), passes=False)
        return True

    def _meet(self, vehicle: Vehicle, minute: float, limit: float, arrive: float | None = None) -> None:
        """On its way, unless it has arrived."""
        if minute < self._until:
            vehicle.caught = Meeting(
                vehicle=vehicle.name,
                stop=vehicle.rest[0].stop,
                place=vehicle.rest[0].at,
                road_from=vehicle.last.at if arrive is None else None,
                minute=vehicle.last.leave if arrive is None else arrive,
                limit=float(limit) if math.isfinite(limit) else None,
                aboard=vehicle.aboard.total(),
                later=0,
            )

    def _course(self, vehicle: Vehicle, arrive: float) -> _Course:
        assert self._map is not None
        visit, leave, pieces = vehicle.rest[0], vehicle.last.leave, self._map.pieces
        way = np.array(self._ways[visit.vehicle, visit.stop].pieces)
        nodes, steps = [self._map.streets.places.index(vehicle.last.at)], [0.0]
        for piece in way.tolist():
            is_back = int(pieces.start[piece] != nodes[-1])
            nodes.append(int(pieces.start[piece] if is_back else pieces.end[piece]))
            steps.append(pieces.minutes[2 * piece + is_back] + 1e-9)
        now = min(max(self._standing.minute, leave), arrive)
        done = min((now - leave) / max(visit.minutes, 1e-9), 1.0)
        minutes = np.interp(np.cumsum(steps) / sum(steps), [0.0, done, 1.0], [leave, now, arrive])
        return _Course(way, np.array(nodes), minutes)

    def _turn(
        self, vehicle: Vehicle, arrive: float, why: str, by: float = math.inf, *, passes: bool = True
    ) -> None:
        """It hears of it when the new orders come, or sees for itself `by` a minute.

        Unless it `passes` the closure, it never reaches the far end.
        """
        visit, leave = vehicle.rest[0], vehicle.last.leave
        minute = max(leave, self._standing.minute, min(self._until, by))
        at, ready = vehicle.last.at, min(minute, arrive) + (min(minute, arrive) - leave)
        if minute >= arrive and passes and by == math.inf:
            at, ready = visit.at, minute
        elif self._map and self._is_on_map(visit):
            vehicle.spot, ready = self._spot_behind(vehicle, arrive, minute, "turns round")
        vehicle.last, vehicle.follows, vehicle.turned = standing_still(vehicle.type, at, ready), False, why

    def _spot_behind(
        self, vehicle: Vehicle, arrive: float, minute: float, doing: str
    ) -> tuple[Spot | None, float]:
        """The last node that it passed, and when it can be back there. It backs out of a closed street."""
        assert self._map is not None
        course, closures = self._course(vehicle, arrive), self._map.closures
        passed = min(int(np.searchsorted(course.minutes, minute + TOLERANCE)), len(course.pieces)) - 1
        while passed > 0 and closures[course.pieces[passed - 1]] <= minute:
            passed -= 1
        ready, first = 2 * minute - float(course.minutes[max(passed, 0)]), len(self._map.streets.places)
        if passed <= 0 or (node := int(course.nodes[passed])) < first:
            return None, 2 * minute - vehicle.last.leave
        street = self._map.streets.names[self._map.pieces.name[course.pieces[passed - 1]]] or "the road"
        lon, lat = self._map.positions[node].tolist()
        place = Place(
            id=self._new_id(vehicle), name=f"{street}, where {vehicle.name} {doing}", lat=lat, lon=lon
        )
        return Spot(place, node=node - first), ready

    def _new_id(self, vehicle: Vehicle) -> str:
        return spot_id(vehicle.name, self._standing.revision + 1)

    def stop_dead(self, vehicle: Vehicle) -> None:
        """Put a vehicle that has broken down where it should have been."""
        minute, origin, visit = (
            self._standing.minute,
            vehicle.last.at,
            vehicle.next_stop(self._standing.minute),
        )
        if visit and visit.arrive <= minute:
            vehicle.last = standing_still(vehicle.type, visit.at, minute)
        elif visit and self._map and self._is_on_map(visit):
            vehicle.spot = self._spot_behind(vehicle, visit.arrive, minute, "broke down")[0]
        elif visit and self._known.streets is None:
            share = (minute - vehicle.last.leave) / visit.minutes
            ends = [next(p for p in self._known.places if p.id == name) for name in (origin, visit.at)]
            lat, lon = (
                None
                if None in (values := [getattr(end, axis) for end in ends])
                else values[0] + share * (values[1] - values[0])
                for axis in ("lat", "lon")
            )
            name = (
                f"Where {vehicle.name} broke down between {self._names[origin]} and {self._names[visit.at]}"
            )
            move = self._roads.again(vehicle.type, vehicle.last, visit)
            closes_at = None if move.closes_at is None else max(0.0, move.closes_at + self._known.margin)
            least = self._known.road_minutes.get(origin, {}).get(visit.at, 0.0)
            anchors = (
                Anchor(end.id, part * visit.km, part * least, closes_at)
                for end, part in zip(ends, (share, 1 - share), strict=True)
            )
            vehicle.spot = Spot(
                Place(id=self._new_id(vehicle), name=name, lat=lat, lon=lon), anchors=tuple(anchors)
            )


def spot_id(vehicle: str, revision: int) -> str:
    return f"{vehicle[:150]}, revision {revision}"
