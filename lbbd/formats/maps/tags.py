"""What a street's or a node's tags say of who can pass, in which direction, and how fast.

They are OpenStreetMap's, in whatever format they come. Where a rule holds only at some times, it is taken to
hold always: nobody knows the hour of the fire.
"""

import ast
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from lbbd.formats.maps.classes import ANYWHERE, NOWHERE, PERHAPS, Line, Marks, Passage, is_class, usual_kmh
from lbbd.formats.maps.settings import KM_PER_MILE
from lbbd.problem.sizes import FOOT, LARGEST, POUND, SHORT_TON, VAN, Size, measure

# Values are text; where a merged street has several, `;` parts them.
Tags = Mapping[str, str]

YES = {"yes", "y", "true", "t", "1"}
NO = {"no", "n", "false", "f", "0"}
# A node with none of these stops nobody.
NODE_KEYS = (
    "barrier", "ford", "locked", "access", "vehicle", "motor_vehicle", "motorcar", "maxheight", "maxwidth",
    "maxweight", "maxlength", "maxheight:physical", "maxwidth:physical",
)  # fmt: skip
_GENERAL = ("motor_vehicle", "vehicle", "access")
_BARRED = {"no", "agricultural", "forestry", "military", "emergency", "psv", "bus"}
_ALLOWED = {"yes", "designated", "permissive", "destination"}
_UNUSABLE = {
    "smoothness": {"impassable", "very_horrible", "horrible"},
    "ford": YES | {"intermittent", "seasonal", "stepping_stones", "boat", "tidal"},
    "status": {"impassable", "closed"},
    "seasonal": {"winter"},
} | dict.fromkeys(
    ("4wd_only", "impassable", "disused", "abandoned", "locked", "ice_road", "winter_road"), YES
)
_NOT_FOR_BUSES = {"smoothness": {"very_bad"}, "4wd_only": {"recommended"}, "service": {"emergency_access"}}
_MOST_SEATS_OF_A_CAR = 8
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"}
_OPENINGS = {
    "no", "entrance", "cattle_grid", "toll_booth", "border_control", "checkpoint", "sally_port", "arch",
    "height_restrictor", "speed_bump",
}  # fmt: skip
_ALONGSIDE = {"fence", "wall", "hedge", "kerb", "guard_rail", "retaining_wall", "cable_barrier", "ditch"}
_LIMIT = re.compile(
    r"max_?(height|width|length|weight|axleload)(?:rating)?"
    r"(?:[:_](?:physical|forward|backward|bus|psv|coach|tourist_bus|conditional))*"
)
_NO_LIMIT = {"none", "no", "default", "no_sign", "unsigned", "no_indications", "unknown", "n/a", "na", "-"}
# The rear axle of a full bus bears about two thirds of it.
_WEIGHT_AN_AXLE = 1.5
_IMPLIED_KMH = {"walk": 5.0, "living_street": 10.0, "nsl_restricted": 30 * KM_PER_MILE, "urban": 50.0}
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}


def as_tags(row: Mapping[str, Any]) -> dict[str, str]:
    """From a file's columns. OSMnx gives a merged edge a list of its parts' values, in any order."""
    return {
        name.lower(): text for name, value in row.items() if value is not None and (text := as_text(value))
    }


def as_text(value: Any) -> str:
    if isinstance(value, str) and value.startswith("[") and len(value) < 20_000:
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            value = ast.literal_eval(value)
    if isinstance(value, list):
        return ";".join(sorted(map(str, value)))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def values(tags: Tags, name: str) -> set[str]:
    return {part.strip() for part in tags[name].lower().split(";")} if name in tags else set()


def _sometimes(tags: Tags, name: str) -> list[tuple[str, str]]:
    """Each value with its condition, from `no @ (Mo-Fr); 30 @ wet`."""
    text = tags.get(f"{name}:conditional")
    return re.findall(r"([^;@()]+?)\s*@\s*(\([^)]*\)|[^;]*)[;\s]*", text.lower()) if text else []


def street(line: Line, tags: Tags, direction: int | None = None) -> Line:
    """`line` with what its tags say. A `direction` that is known otherwise wins over theirs."""
    allowed = _directions(tags) if direction is None else {direction} if direction else {1, -1}
    # On a street, a barrier is the fence or the kerb along it.
    shut, limits, _ = passage({**tags, "barrier": "no"} if tags.get("barrier") in _ALONGSIDE else tags)
    kmh, back = (line.kmh or _kmh(tags, line.road_class, side) for side in ("forward", "backward"))
    if not allowed:
        shut = shut or "no direction that is always open"
    elif line.kmh is None and tags.get("maxspeed") == "0":
        shut = shut or "a speed of 0"
    names = (part.strip() for name in ("name", "ref", "alt_name") for part in tags.get(name, "").split(";"))
    line = line._replace(
        names=tuple(dict.fromkeys(filter(None, (*line.names, *names)))),
        two_way=len(allowed) == 2,
        kmh=kmh,
        back_kmh=back,
        shut=line.shut or shut,
        limits=limits,
        doors=max(line.doors, _doors(tags)),
    )
    return line.reversed() if allowed == {-1} else line


def mark_node(marks: Marks, node: Hashable, tags: Tags) -> None:
    if tags.get("highway") == "ford":
        tags = {**tags, "ford": "yes"}
    if not tags.keys().isdisjoint(NODE_KEYS) and any(found := passage(tags)):
        marks.barriers[node] = found


def level(tags: Tags) -> int:
    """Above or below the ground."""
    if "highway" in tags and re.fullmatch(r"-?[1-5]", tags.get("layer", "")):
        return int(tags["layer"])
    plain = NO | {"building_passage", "culvert", "none", "low_water_crossing"}
    return bool(values(tags, "bridge") - plain) or -bool(values(tags, "tunnel") - plain)


def _doors(tags: Tags) -> int:
    if values(tags, "motorroad") & YES:
        return NOWHERE
    if not level(tags):
        return ANYWHERE
    # A merged street is called a bridge if any part of it is one.
    is_sure = ";" not in tags.get("osmid", "") and level({k: v for k, v in tags.items() if k != "layer"})
    return NOWHERE if is_sure else PERHAPS


def _directions(tags: Tags) -> set[int]:
    implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    words = values(tags, "oneway") or {"yes" if implied else "no"}
    words |= {word for word, _ in _sometimes(tags, "oneway")}
    allowed = set() if "reversible" in words else {1, -1} - {-_ONE_WAY.get(word, 0) for word in words}
    if any(name.endswith("ward") for name in tags):
        for direction, side in ((1, "forward"), (-1, "backward")):
            if _barred_by(tags, [f"{name}:{side}" for name in ("motorcar", *_GENERAL)]):
                allowed.discard(direction)
    return allowed


def passage(tags: Tags) -> Passage:
    """Of a street, or of a node on one."""
    shut = next((f"{name}={min(bad)}" for name in tags if (bad := _among(tags, name, _UNUSABLE))), "")
    if any(word in YES or is_class(word) for word in values(tags, "construction") - {"no", "minor"}):
        shut = "construction"
    barriers = values(tags, "barrier") - _OPENINGS
    if values(tags, "kerb") & {"lowered", "flush", "no"} or tags.get("highway") == "crossing":
        barriers -= {"kerb"}
    if barriers - _GATES and not any(values(tags, name) & _ALLOWED for name in ("motorcar", "motor_vehicle")):
        shut = f"barrier={min(barriers - _GATES)}"
    barred = _barred_by(tags, ("motorcar", *_GENERAL))
    for_ambulances = values(tags, "emergency") & _ALLOWED or barred.endswith("=emergency")
    if tags.get("emergency") == "no" or (barred and not for_ambulances):
        shut = shut or barred or "emergency=no"
    limits = dict.fromkeys(Size._fields, math.inf)
    for dimension, figure in _limits(tags):
        limits[dimension] = min(limits[dimension], figure)
    if (
        _barred_by(tags, ("bus", "psv", *_GENERAL))
        or (barred and not any(values(tags, name) & _ALLOWED for name in ("bus", "psv")))
        or _barred_by(tags, ("coach", "tourist_bus"))
        or any(_among(tags, name, _NOT_FOR_BUSES) for name in tags)
    ):
        limits["seats"] = _MOST_SEATS_OF_A_CAR
    return Passage(shut, Size(**limits) if min(limits.values()) < math.inf else None, bool(barriers & _GATES))


def _among(tags: Tags, name: str, table: Mapping[str, set[str]]) -> set[str]:
    return values(tags, name) & table[name] if name in table else set()


def _barred_by(tags: Tags, names: Sequence[str]) -> str:
    """The tag that bars a class of vehicle. `names` run from the most particular, which wins."""
    for name in names:
        if any(word in _BARRED and not _size_in(when) for word, when in _sometimes(tags, name)):
            return f"{name}:conditional"
        if name in tags:
            return f"{name}={min(barred)}" if (barred := values(tags, name) & _BARRED) else ""
    return ""


def _size_in(condition: str) -> re.Match[str] | None:
    return re.search(r"(height|width|length|weight)\s*>=?\s*([\d.]+[^\s)]*)", condition)


def _limits(tags: Tags) -> Iterator[tuple[str, float]]:
    found = [
        ("width", text)
        for text in values(tags, "width")
        if tags.keys() & {"highway", "barrier"} and text[:1].isdigit()
    ]
    for name in tags:
        if limit := name.startswith("max") and _LIMIT.fullmatch(name):
            texts = re.sub(r"@\s*(\([^)]*\)|[^;]*)", "", tags[name].lower())
            found += [(limit[1], text.strip()) for text in re.split("[;|]", texts)]
        elif name.endswith(":conditional") and name[:-12] in ("bus", "psv", "motorcar", *_GENERAL):
            sizes = (_size_in(when) for word, when in _sometimes(tags, name[:-12]) if word in _BARRED)
            found += [(size[1], size[2]) for size in sizes if size]
    if "height_restrictor" in values(tags, "barrier") and not any(what == "height" for what, _ in found):
        found.append(("height", "2"))  # They are there to keep vans out.
    for what, text in found:
        dimension = "weight_t" if what in ("weight", "axleload") else f"{what}_m"
        if (
            text
            and text not in _NO_LIMIT
            and not text.startswith("-")
            and (figure := _limit(text, dimension))
        ):
            yield dimension, figure * (_WEIGHT_AN_AXLE if what == "axleload" else 1)


def _limit(text: str, dimension: str) -> float:
    """Of two readings, the lower. A limit that cannot be read lets nothing larger than a van through."""
    try:
        figure = measure(text, dimension)
    except ValueError:
        return getattr(VAN, dimension)
    if re.search(r"\d\s*tons?$", text):
        return figure * SHORT_TON
    if re.fullmatch(r"[\d.]+", text) and dimension == "height_m" and figure > LARGEST.height_m + 2:
        return round(figure * FOOT, 4)
    if re.fullmatch(r"[\d.]+", text) and dimension == "weight_t" and figure > 1000:
        return round(figure * POUND, 4)
    return figure


def posted_kmh(limit: str | None, scale: float = 1.0) -> float | None:
    """The least of the speeds in a `maxspeed`, such as 50, `35 mph`, `DE:zone:20` or a list of them."""
    if not limit:
        return None
    text = re.sub(r"\b(?:gb|uk|us):(?:zone:?)?(\d+)(?!\d| ?mph)", r"\1 mph", limit.lower())
    text = re.sub(r"\b[a-z]{2}(?:-[a-z]+)?:(?:zone:?)?(?=\d)|\bzone:?(?=\d)", " ", text)
    found = re.findall(r"(?<![\w:.-])(\d+(?:\.\d+)?)\s*(mph)?", text)
    speeds = [float(number) * (KM_PER_MILE if miles else scale) for number, miles in found]
    speeds += [_IMPLIED_KMH["walk"]] * ("walk" in text)
    return min((speed for speed in speeds if 1 <= speed <= 200), default=None)


def _kmh(tags: Tags, road_class: str, side: str) -> float | None:
    """A limit that is only implied, or is for buses or certain hours, can lower a speed but not raise it."""
    if not any("maxspeed" in name for name in tags):
        return None
    kmh = posted_kmh(tags.get(f"maxspeed:{side}")) or posted_kmh(tags.get("maxspeed"))
    caps = [posted_kmh(tags.get(f"maxspeed:{name}")) for name in ("bus", "coach", f"bus:{side}")]
    caps += [
        posted_kmh(word) for name in ("maxspeed", f"maxspeed:{side}") for word, _ in _sometimes(tags, name)
    ]
    for name in (
        () if kmh else (f"maxspeed:{side}", "maxspeed", "zone:maxspeed", "maxspeed:type", "source:maxspeed")
    ):
        if re.fullmatch(r"[A-Za-z-]+:[\w:]+", text := tags.get(name, "")):
            caps.append(posted_kmh(text) or _IMPLIED_KMH.get(text.lower().rpartition(":")[2]))
    least = min(filter(None, caps), default=math.inf)
    return least if least < (kmh or usual_kmh(road_class)) else kmh
