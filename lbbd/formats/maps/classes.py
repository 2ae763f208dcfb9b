"""A street as the readers give it, and the classes of road with their speeds."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from lbbd.formats.maps.files import listing
from lbbd.formats.maps.settings import KM_PER_MILE, MapSettings, key, refused
from lbbd.problem.consistency import did_you_mean

MOTORWAY, LOCAL, ACCESS = 0, 4, 6

# By OpenStreetMap's names: km/h where no limit is posted, and the rank. A bus cannot count on a track.
_CLASSES = {
    "motorway": (90, MOTORWAY),
    "motorway_link": (45, MOTORWAY),
    "trunk": (80, 1),
    "trunk_link": (40, 1),
    "primary": (65, 1),
    "primary_link": (35, 1),
    "secondary": (55, 2),
    "secondary_link": (30, 2),
    "tertiary": (45, 3),
    "tertiary_link": (25, 3),
    "unclassified": (35, LOCAL),
    "residential": (30, LOCAL),
    "road": (30, LOCAL),
    "busway": (30, LOCAL),
    "living_street": (10, 5),
    "service": (15, 5),
    "track": (0, 5),
    "path": (0, 5),
}
_DEFAULTS = {key(name): figures for name, figures in _CLASSES.items()}
# The second words of each are the codes of the US Census Bureau's TIGER files.
_OTHER_NAMES = {
    "motorway": "freeway interstate s1100",
    "motorwaylink": "ramp s1630",
    "secondary": "s1200",
    "residential": "local s1400",
    "service": "alley driveway s1640 s1730 s1740 s1750 s1780",
    "track": "trackgrade1 trackgrade2 trackgrade3 trackgrade4 trackgrade5 s1500",
    "path": "footway footpath sidewalk trail cycleway bridleway steps pedestrian corridor platform elevator "
    "construction proposed planned abandoned disused razed raceway busguideway escape viaferrata busstop "
    "restarea services emergencybay no s1710 s1720 s1810 s1820 s1830",
}
_SAME_AS = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}


class Line(NamedTuple):
    """Lines join wherever they share a key. If it is one-way, it is driven in the order of its points."""

    points: Sequence[Sequence[float]]  # (longitude, latitude)
    keys: Sequence[Hashable | None]  # [point]
    kind: str  # its class
    name: str
    two_way: bool
    kmh: float | None = None  # the posted limit
    metres: float | None = None

    def reversed(self) -> "Line":
        return self._replace(points=self.points[::-1], keys=self.keys[::-1])


def posted_kmh(limit: Any, scale: float = 1.0) -> float | None:
    """The least of the speeds in an OpenStreetMap `maxspeed`, such as 50, `35 mph` or a list of them."""
    found = re.findall(r"(?<![\w:.-])(\d+(?:\.\d+)?)\s*(mph)?", str(limit).lower())
    speeds = [float(number) * (KM_PER_MILE if miles else scale) for number, miles in found]
    return min((speed for speed in speeds if 1 <= speed <= 200), default=None)


def osm_direction(tags: Mapping[str, Any]) -> int | None:
    """1 along the line, -1 against it, 0 both ways; None if a vehicle cannot count on it."""
    rights = (tags.get(name) for name in ("emergency", "motorcar", "motor_vehicle", "vehicle", "access"))
    oneway = str(tags.get("oneway") or "").lower()
    if next(filter(None, rights), "") == "no" or tags.get("area") == "yes" or oneway == "reversible":
        return None
    if oneway:
        return {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}.get(oneway, 0)
    return int(tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular"))


class Speeds:
    """The user's speed for a class, or for all; failing that the posted limit; failing that the class's."""

    def __init__(self, settings: MapSettings) -> None:
        self._given = settings.speeds
        self._seen: set[str] = set()
        self._assumed: Counter[str] = Counter()

    def of(self, line: Line) -> tuple[float, int]:
        """Km/h, which is 0 for a line that is not driven, and the rank."""
        kind = key(line.kind)
        self._seen.add(kind)
        usual = _SAME_AS.get(kind, kind)
        kmh, rank = _DEFAULTS.get(usual, _DEFAULTS["road"])
        if (given := self._given.get(kind, self._given.get(usual))) is not None:
            return given, rank
        if kmh and "" not in self._given and line.kmh is None:
            self._assumed[f"{line.kind or 'no class'} {kmh}"] += 1
        return kmh and self._given.get("", line.kmh or kmh), rank

    def report(self, notes: list[str]) -> None:
        known = {*_DEFAULTS, *_SAME_AS, *self._seen, ""}
        if unknown := [kind for kind in self._given if kind not in known]:
            hint = did_you_mean(unknown[0], known) or f"; the map has {listing(sorted(self._seen - {''}))}"
            raise refused("network.speed_kmh", f"there is no class of road {unknown[0]!r}{hint}")
        if self._assumed:
            speeds = listing([label for label, _ in self._assumed.most_common()])
            notes.append(
                f"network: where no limit is posted, assumed these km/h: {speeds}; "
                "to change one, set network.speed_kmh.CLASS"
            )
