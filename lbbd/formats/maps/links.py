"""The links between all places, and for each fire the roads that it closes, with their detours."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from lbbd.formats.maps.detours import Effort, Found, find_detours
from lbbd.formats.maps.graph import Graph, Ints, Tree
from lbbd.formats.maps.ways import Threat, Traffic, Ways
from lbbd.problem.instance import CheckedRoads, Detour, Road

Record = TypeVar("Record")
# Its driving time, when it closes, its length, and the minute it was found for: arriving, or else leaving.
_Way = tuple[float, float, float, int | None, int | None]

# A detour must outlast the way before it by this much. Each one slows every solver a little.
_LEAST_GAIN, _MOST_DETOURS = 0.5, 6


class Links:
    """Tables by [from, to]. Where there is no way, `km` is infinite."""

    def __init__(
        self,
        traffic: Traffic,
        areas: int,
        threats: Sequence[Threat],
        effort: Effort,
        advance: Callable[[], None],
    ) -> None:
        """`advance` is called once for each place."""
        count = len(traffic.retimed)
        self._traffic, self._areas, self._threats, self._effort = traffic, areas, threats, effort
        self.km, self.minutes = np.full((2, count, count), np.inf)
        self._closes_at = np.full((len(threats), count, count), np.inf)
        self._found: list[list[tuple[int, bool, Found]]] = [[] for _ in threats]
        for place in range(count):
            for graph, tree, origins in self._trees(place, outward=False):
                self._search_to(place, graph, tree, origins)
            if threats and place >= areas and not effort.every_link:
                self._search_from(place)
            advance()

    def closed(self, fire: int) -> tuple[Ints, Ints]:
        """The links that close while they may be needed."""
        origins, destinations = np.nonzero(self._closes_at[fire] < self._threats[fire].needed_until)
        return origins, destinations

    def roads(self, fire: int, ids: Sequence[str]) -> CheckedRoads:
        origins, destinations = self.closed(fire)
        detours, names = self._detours(fire), np.array(ids, dtype=object)
        # Equal times share one object.
        times, position = np.unique(self._closes_at[fire, origins, destinations], return_inverse=True)
        links = (origins * len(ids) + destinations).tolist()
        columns: dict[str, Iterable[Any]] = {
            "origin": names[origins],
            "to": names[destinations],
            "closes_at": times.astype(object)[position],
            "detours": map(detours.get, links, repeat(())),
        }
        return CheckedRoads(_records(Road, len(links), columns))

    def _search_to(self, place: int, graph: Graph, tree: Tree, origins: Ints) -> None:
        ways = Ways(self._traffic, graph, tree, origins, self._traffic.retimed[origins, place])
        self.km[origins, place], self.minutes[origins, place] = ways.km, ways.minutes
        for fire, threat in enumerate(self._threats):
            self._closes_at[fire, origins, place] = ways.closes_at(threat)
        if self._threats:
            near = place < self._areas and not self._effort.every_link
            others, searches = origins[origins < self._areas] if near else origins, self._effort.searches
            for found in find_detours(
                self._traffic, graph, tree, others, self._threats, searches, nearest_only=near
            ):
                self._found[found.fire].append((place, False, found))

    def _search_from(self, place: int) -> None:
        for graph, tree, others in self._trees(place, outward=True):
            areas = others[others < self._areas]
            for found in find_detours(
                self._traffic, graph, tree, areas, self._threats, self._effort.searches
            ):
                self._found[found.fire].append((place, True, found))

    def _trees(self, place: int, *, outward: bool) -> Iterator[tuple[Graph, Tree, Ints]]:
        """One for each set of vehicle types that use the place's links, with the other ends of those."""
        pieces, others = self._traffic.pieces, np.delete(np.arange(len(self.km)), place)
        users = pieces.users(place, others) if outward else pieces.users(others, place)
        for types in np.unique(users).tolist():
            graph = pieces.graph(outward, types)
            tree = graph.search(graph.root(place))
            if len(reached := others[(users == types) & np.isfinite(tree.weight[others])]):
                yield graph, tree, reached

    def _detours(self, fire: int) -> dict[int, tuple[Detour, ...]]:
        count, closes_at = len(self.km), self._closes_at[fire].ravel()
        needed = self._threats[fire].needed_until.tolist()
        found: defaultdict[int, list[_Way]] = defaultdict(list)
        for root, outward, ways in self._found[fire]:
            links = root * count + ways.others if outward else ways.others * count + root
            search = (None, ways.minute) if outward else (ways.minute, None)
            figures = (links.tolist(), ways.minutes.tolist(), ways.closes_at.tolist(), ways.km.tolist())
            for link, minutes, closes, km in zip(*figures, strict=True):
                found[link].append((minutes, closes, km, *search))
        kept = {
            link: _worth_keeping(ways, float(closes_at[link]), needed[link % count])
            for link, ways in found.items()
        }
        rows = [way for ways in kept.values() for way in ways]
        names = ("minutes", "closes_at", "km", "arriving", "leaving")
        columns = dict(zip(names, zip(*rows, strict=True), strict=False))
        columns["closes_at"] = tuple(None if way[1] == np.inf else way[1] for way in rows)
        detours = iter(_records(Detour, len(rows), columns))
        return {link: tuple([next(detours) for _ in ways]) for link, ways in kept.items()}


def _worth_keeping(ways: list[_Way], closes_at: float, needed_until: float) -> list[_Way]:
    """Those that last longer than every quicker one. Of too many, those go that would be missed least."""
    kept, ends = [], [closes_at]
    for way in sorted(ways, key=lambda way: (way[0], -way[1])):
        if ends[-1] < needed_until and way[1] >= ends[-1] + _LEAST_GAIN:
            kept.append(way)
            ends.append(way[1])
    while len(kept) > _MOST_DETOURS:
        missed = [(ends[n + 1] - ends[n]) * (kept[n + 1][0] - kept[n][0]) for n in range(len(kept) - 1)]
        least = missed.index(min(missed))
        del kept[least], ends[least + 1]
    return kept


def _records(record: type[Record], count: int, columns: Mapping[str, Iterable[Any]]) -> list[Record]:
    """Records of valid values, with None in other fields. Validating millions would take most of a minute."""
    records = list(map(object.__new__, repeat(record, count)))
    for field in record.__slots__:  # type: ignore[attr-defined]
        deque(map(getattr(record, field).__set__, records, columns.get(field, repeat(None))), maxlen=0)
    return records
