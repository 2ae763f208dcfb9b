"""What the columns of a file of lines say of each street. Agencies name them in many ways."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from lbbd.formats.maps.classes import Line, class_in, usual_kmh
from lbbd.formats.maps.features import Features
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.names import is_suffix, plain_name
from lbbd.formats.maps.settings import KM_PER_MILE, MapSettings, key
from lbbd.formats.maps.tags import NO, YES, as_tags, as_text, posted_kmh, street
from lbbd.problem.sizes import unit_ending

_COLUMNS = {
    "class": ("highway", "mtfcc", "fclass", "road_class", "class", "road_type", "type", "kind"),
    "name": ("name", "fullname", "street_name", "road_name", "st_name", "street", "road", "ref"),
    "oneway": ("oneway",),
    "speed_kmh": ("speed_kmh", "speed_kph", "kmh", "kph", "maxspeed"),
    "speed_mph": ("speed_mph", "mph"),
    "length_m": ("length_m", "metres", "meters"),
    "status": (),
}
_SUFFIX_COLUMNS = (
    "type",
    "roadtype",
    "streettype",
    "sttype",
    "stpostyp",
    "suffix",
    "suftype",
    "kind",
    "class",
)
# These may say that a line is no road, whichever column gives the class.
_OTHER_CLASSES = re.compile(
    r"(?:road|rd|street|st|feat|feature|func|functional|segment|seg)(?:class|type)|ftype"
)
_DIRECTIONS = {
    word: direction
    for direction, words in (
        (1, "yes y true 1 ft forward"),
        (-1, "-1 tf reverse backward"),
        (0, "no n false 0 b both two-way twoway alternating"),
        (None, "reversible"),
    )
    for word in words.split()
}
_STATUS = re.compile(r".*status|lifecycle\w*|(?:road)?(?:state|condition|closure)|access\w*")
_CLOSED = re.compile(
    r"(?<!not )\b(?:closed|shut|blocked|barricaded|impassable|abandoned|disused|vacated|decommissioned|"
    r"retired|demolished|removed|inactive|proposed|planned|future|paper|unbuilt|unconstructed|construction$|"
    r"not (?:open|built|constructed|in use|passable)|out of service|washed out|no access|ferm[eé]e?|"
    r"cerrad[ao]|gesperrt)\b"
)
_FLAGS = (
    (re.compile("(?:is|road)?(?:closed|blocked)"), YES),
    (re.compile("(?:is)?(?:open|drive?able|passable)"), NO),
)
_LIMITS = {
    "height": r"maxheight|maxhe?i?gh?t|heightlim(?:it)?|(?:min)?(?:vert(?:ical)?)?clear(?:ance)?",
    "width": r"maxwidth|widthlim(?:it)?",
    "length": r"maxlength|lengthlim(?:it)?",
    "weight": r"maxweight|maxwe?i?gh?t|(?:weight|load|wt)lim(?:it)?",
}
_LEVEL = r"z?(?:lev(?:el)?|lvl|elev(?:ation)?)|z"


class Centrelines:
    def __init__(self, source: Source, features: Features, settings: MapSettings, notes: list[str]) -> None:
        self._source, self._columns = source, features.columns
        suffixes = [
            name for name in self._columns if key(name) in _SUFFIX_COLUMNS and self._has_suffixes(name)
        ]
        self._suffix = next(iter(suffixes), None)
        usual = _COLUMNS | {"class": [n for n in _COLUMNS["class"] if key(n) not in map(key, suffixes)]}
        self._found = {
            what: features.column(usual[what], settings, f"network.column.{what}") for what in usual
        }
        classes = [n for n in self._columns if _OTHER_CLASSES.fullmatch(key(n)) and n not in suffixes]
        self._other_classes = [] if settings.text("network.column.class") else classes
        self._other_names = [name for name in self._columns if key(name) in map(key, _COLUMNS["name"])]
        self._limits = {name: limit for name in self._columns if (limit := _limit_in(name))}
        self._statuses = [
            name for name in self._columns if _STATUS.fullmatch(key(name)) or name == self._found["status"]
        ]
        self._flags = {
            name: shut for name in self._columns for title, shut in _FLAGS if title.fullmatch(key(name))
        }
        self.tags = [self._tags(number) for number in range(len(features.shapes))]
        self._meanings = _meanings({tags.get("oneway", "").lower() for tags in self.tags})
        speeds = [name for name in self._columns if "speed" in key(name)]
        speed = self._found["speed_mph"] or self._found["speed_kmh"]
        if speeds and not speed:
            cure = "name it in network.column.speed_kmh or network.column.speed_mph"
            notes.append(f"{source}: the column {speeds[0]} has no unit, and is not used; {cure}")
        if not self._found["oneway"] and "other_tags" not in self._columns:
            notes.append(f"{source}: has no column oneway; assumed two-way streets (network.column.oneway)")
        self._stopped = self._at_no_speed(speed or next(iter(speeds), None), features, notes)
        if (status := self._found["status"]) and not any(
            map(any, map(self._closures, range(len(self.tags))))
        ):
            notes.append(f"{source}: nothing under {status} is read as closed; write Closed where a road is")

    def levels(self) -> list[tuple[int, int]] | None:
        """At each line's two ends, where the file tells an overpass from a junction so."""
        columns = []
        for end in ("f|fr|frm|from|start", "t|to|end"):
            title = f"(?:{end})(?:{_LEVEL})(?:code)?|(?:{_LEVEL})(?:{end})"
            texts = (
                [as_text(v) or "0" for v in vs]
                for n, vs in self._columns.items()
                if re.fullmatch(title, key(n))
            )
            columns.append(next((t for t in texts if all(re.fullmatch(r"-?\d\d?", text) for text in t)), []))
        if not all(columns):
            return None
        every = [*columns[0], *columns[1]]
        ground = 0 if "0" in every else int(Counter(every).most_common(1)[0][0])  # Some call it 1, or 13.
        return [(int(start) - ground, int(end) - ground) for start, end in zip(*columns, strict=True)]

    def road_class(self, number: int) -> str | None:
        """None for a line that is no road."""
        tags = self.tags[number]
        if tags.get("roadflg") == "N" or re.fullmatch(r"[CHLPR]\d{4}", tags.get("mtfcc", "")):
            return None
        if self._found["class"] == "highway" and "waterway" in self._columns and "highway" not in tags:
            return None
        others = (tags.get(name.lower(), "") for name in self._other_classes)
        return class_in(
            tags, next((text for text in others if not usual_kmh(text)), self._text("class", number))
        )

    def describe(self, line: Line, number: int, share: float) -> Line:
        """`line` is that share of the feature with this number."""
        tags, name = self.tags[number], self._text("name", number)
        if (word := tags.get("oneway", "").lower()) and word not in self._meanings:
            cure = "write yes, no, or -1 for against the line's direction"
            where = f"feature {number + 1}, {self._found['oneway'] or 'oneway'}"
            raise self._source.error(f"{where}: cannot tell what {word!r} means; {cure}")
        if word:
            tags = tags | {"oneway": {1: "yes", -1: "-1", 0: "no", None: "reversible"}[self._meanings[word]]}
        suffix = as_text(self._columns[self._suffix][number]) if self._suffix else ""
        if name and suffix and plain_name(suffix) not in plain_name(name).split()[1:]:
            name = f"{name} {suffix}"
        try:
            metres = float(text) * share if (text := self._text("length_m", number)) else None
        except ValueError:
            raise self._source.error(
                f"feature {number + 1}: its length {text!r} must be a plain number"
            ) from None
        kmh = posted_kmh(self._text("speed_mph", number), KM_PER_MILE)
        shut = next(iter(self._closures(number)), "")
        names = (*name.split(";"), *(as_text(self._columns[other][number]) for other in self._other_names))
        return street(line._replace(names=names, kmh=kmh, metres=metres, shut=shut), tags)

    def _text(self, what: str, number: int) -> str:
        return as_text(self._columns[name][number]) if (name := self._found[what]) else ""

    def _tags(self, number: int) -> dict[str, str]:
        tags = as_tags({name: values[number] for name, values in self._columns.items()})
        # GDAL puts most of OpenStreetMap's tags into this one column.
        tags = dict(re.findall(r'"([\w:]+)"=>"([^"]*)"', tags.get("other_tags", ""))) | tags
        for what, tag in (("oneway", "oneway"), ("speed_kmh", "maxspeed"), ("name", "name")):
            if self._found[what]:
                tags[tag] = self._text(what, number)
        if tags.get("maxspeed") == "0":  # Whether that shuts it depends on the whole column.
            del tags["maxspeed"]
        for name, (tag, unit) in self._limits.items():
            if text := tags.pop(name.lower(), ""):
                text = f"{text} {unit}".strip() if text[-1].isdigit() else text
                tags[tag] = ";".join(filter(None, (tags.get(tag), text)))
        return tags

    def _closures(self, number: int) -> Iterable[str]:
        for name in (*self._statuses, *self._flags):
            text = as_text(self._columns[name][number])
            words = text.lower().replace("_", " ")
            if words in self._flags[name] if name in self._flags else _CLOSED.search(words):
                yield f"{name}={text[:40]}"
        if number in self._stopped:
            yield "a speed of 0"

    def _has_suffixes(self, name: str) -> bool:
        """As in St and Ave. A column of classes may hold Road, Street and Trail too."""
        words = {key(value) for value in self._columns[name] if value is not None}
        telling = set(filter(is_suffix, words)) - {
            "road",
            "street",
            "highway",
            "freeway",
            "trail",
            "track",
            "alley",
        }
        return bool(telling) and 2 * sum(map(is_suffix, words)) > len(words)

    def _at_no_speed(self, column: str | None, features: Features, notes: list[str]) -> set[int]:
        speeds = self._columns[column] if column else []
        zeros = [n for n, speed in enumerate(speeds) if re.fullmatch(r"0+\.?0*( ?[a-z/]+)?", as_text(speed))]
        lengths = shapely.length(features.shapes)
        # Geofabrik's shapefiles, and some agencies', have 0 wherever no limit is known.
        if zeros and (
            "fclass" in map(key, self._columns) or 2 * np.nansum(lengths[zeros]) > np.nansum(lengths)
        ):
            notes.append(
                f"{self._source}: assumed that 0 under {column} is an unknown speed, not a closed road"
            )
            return set()
        return set(zeros)


def _limit_in(title: str) -> tuple[str, str] | None:
    """OpenStreetMap's tag for a column such as CLEARANCE_FT, and its unit."""
    for what, pattern in _LIMITS.items():
        if found := re.fullmatch(f"(?:{pattern})(.*)", key(title)):
            unit = unit_ending(what + found[1], "weight_t" if what == "weight" else "length_m")
            if unit or not found[1]:
                return f"max{what}", unit
    return None


def _meanings(words: set[str]) -> dict[str, Any]:
    meanings = dict(_DIRECTIONS)
    if "b" in words:  # As in Geofabrik's shapefiles. Elsewhere, T and F could be true and false.
        meanings |= {"f": 1, "t": -1}
    if {"ft", "tf"} & words and "" in words:  # As in ArcGIS, where two-way is a blank.
        meanings["n"] = None
    return meanings
