"""A street as the readers give it, and the classes of road with their speeds."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from lbbd.formats.maps.files import listing
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.problem.consistency import did_you_mean
from lbbd.problem.sizes import Size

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


# Agencies have many names for a line that is no road, as in Walkway/Pedestrian Trail.
_NO_ROAD = re.compile(
    r"\b(?:stair|step|walk|sidewalk|crosswalk|boardwalk|pedestrian|foot|hik|bike|bicycle|cycle|bridle|horse|"
    r"equestrian|path|trail(?!er)|rail|tram|subway|funicular|monorail|gauge|ferr(?:y|ies)|ladder|escalator|"
    r"ford\b|4wd|4x4|jeep|atv|ohv|four wheel|runway|taxiway|creek|river|stream|canal|ditch|drain|boundary|"
    r"power|pipe|proposed|planned|abandoned|closed|unbuilt|unconstructed|paper|impassable|construction|"
    r"non motori)"
)
_TRACK = re.compile(r"\b(?:tracks?|fire ?(?:trail|break))\b")
_OTHER_THINGS = re.compile(
    r"(?:railway|waterway|aerialway|aeroway)=(?!no?$|f|0)|route=ferry|boundary=admin|power=.*line|"
    r"barrier=(?:fence|wall|hedge)|natural=coast"
)
# Where along a street a place can have its door.
ANYWHERE, PERHAPS, NOWHERE = range(3)


class Passage(NamedTuple):
    shut: str  # why no vehicle can count on passing, if so
    limits: Size | None
    gate: bool


class Line(NamedTuple):
    """Lines join wherever they share a key. If it is one-way, it is driven in the order of its points."""

    points: Sequence[Sequence[float]]  # (longitude, latitude)
    keys: Sequence[Hashable | None]  # [point]
    road_class: str  # those of a merged street's parts have `;` between them
    names: tuple[str, ...] = ()  # the first is shown
    two_way: bool = True
    kmh: float | None = None  # the posted limit
    back_kmh: float | None = None  # against the order of its points
    metres: float | None = None
    shut: str = ""
    limits: Size | None = None
    doors: int = ANYWHERE
    rank: int = LOCAL

    def reversed(self) -> "Line":
        turned = self._replace(points=self.points[::-1], keys=self.keys[::-1])
        return turned._replace(kmh=self.back_kmh, back_kmh=self.kmh)


@dataclass
class Marks:
    """What a reader finds beside the lines, by their keys. It is whole once they have all been read."""

    barriers: dict[Hashable, Passage] = field(default_factory=dict)
    barred: list[tuple[Hashable, ...]] = field(default_factory=list)  # never driven in this order


def is_class(word: str) -> bool:
    return key(word) in _DEFAULTS


def class_in(tags: Mapping[str, str], own: str | None) -> str | None:
    """A line's class, or None if it is something else, such as a railway."""
    is_other = not own and any(_OTHER_THINGS.match(f"{name}={text.lower()}") for name, text in tags.items())
    return None if is_other or tags.get("area") == "yes" else own or ""


@lru_cache(maxsize=1024)
def _usual(road_class: str) -> str:
    """OpenStreetMap's name for it, if it has one."""
    name = _SAME_AS.get(key(road_class), key(road_class))
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", road_class).lower()
    if name in _DEFAULTS:
        return name
    return "track" if _TRACK.search(words) else "path" if _NO_ROAD.search(words) else name


def usual_kmh(road_class: str) -> float:
    return min(_DEFAULTS.get(_usual(part), _DEFAULTS["road"])[0] for part in road_class.split(";"))


class Speeds:
    """The user's speed for a class, or for all; failing that the posted limit; failing that the class's."""

    def __init__(self, settings: MapSettings) -> None:
        self._given = settings.speeds
        self._seen: set[str] = set()
        self._assumed: Counter[str] = Counter()
        self._undriven: Counter[str] = Counter()

    def of(self, line: Line) -> Line:
        """With its rank and its speeds, which are 0 if it is not driven. Its slowest part sets them."""
        classes = line.road_class.split(";")
        kmh, rank = min(self._of(part, line.kmh) for part in classes)
        back = kmh if line.back_kmh == line.kmh else min(self._of(part, line.back_kmh) for part in classes)[0]
        return line._replace(kmh=kmh, back_kmh=back, rank=rank)

    def _of(self, road_class: str, posted: float | None) -> tuple[float, int]:
        self._seen.add(name := key(road_class))
        kmh, rank = _DEFAULTS.get(_usual(road_class), _DEFAULTS["road"])
        if (given := self._given.get(name, self._given.get(_usual(road_class)))) is not None:
            return given, rank
        if not kmh:
            self._undriven[road_class] += 1
        elif "" not in self._given and posted is None:
            self._assumed[f"{road_class or 'no class'} {kmh}"] += 1
        return kmh and self._given.get("", posted or kmh), rank

    def report(self, notes: list[str]) -> None:
        known = {*_DEFAULTS, *_SAME_AS, *self._seen, ""}
        if unknown := [name for name in self._given if name not in known]:
            hint = did_you_mean(unknown[0], known) or f"; the map has {listing(sorted(self._seen - {''}))}"
            raise refused("network.speed_kmh", f"there is no class of road {unknown[0]!r}{hint}")
        if self._assumed:
            speeds = listing([label for label, _ in self._assumed.most_common()])
            notes.append(
                f"network: where no limit is posted, assumed these km/h: {speeds}; "
                "to change one, set network.speed_kmh.CLASS"
            )
        if self._undriven:
            classes = listing([label for label, _ in self._undriven.most_common()])
            notes.append(f"network: these classes are not driven: {classes}; to drive one, give it a speed")
