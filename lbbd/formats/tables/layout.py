"""The tables, their columns and the settings: their names, usual synonyms, meanings and defaults."""

import re
import unicodedata
from typing import NamedTuple


def key(label: object) -> str:
    """A header or a setting's name without its case, spaces and punctuation. A % changes the meaning."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", str(label)).casefold())


class Column(NamedTuple):
    meaning: str
    # Other headers, the most trusted first.
    synonyms: str = ""
    default: float | str | None = None
    ranged: bool = False


_NAMES = (
    "facility_name site_name shelter_name hospital_name school_name provider_name place_name area_name "
    "depot_name facname facility site place school hospital care_home nursing_home area shelter depot"
)
_LICENSED = (
    "licensed_beds total_number_beds total_beds number_of_beds number_of_certified_beds certified_beds "
    "num_beds bed_count bed_capacity capacity"
)
_PLACE = {
    "id": Column("A short unique label. Without it, the name is used", "facility_id site_id place_id"),
    "name": Column("The name shown in reports", _NAMES),
    "lat": Column("Latitude in degrees. Needed unless distances are given", "latitude lat_dd y point_y"),
    "lon": Column("Longitude in degrees, negative in the west", "longitude long lng lon_dd x point_x"),
    "status": Column(
        "Rows that say closed, suspended or the like are skipped",
        "facility_status_desc facility_status operating_status license_status shelter_status",
    ),
}
_HIGH, _LOW = "high_priority", "low_priority"
_HIGH_SHARE = "share_high high_priority_share share_high_priority share_of_high_priority"
_DEADLINE = Column(
    "The minute by which loading must end; none for no deadline", "deadline_min deadline_minutes", ranged=True
)
_FREE_SHARE = "share_free free_bed_share share_of_free_beds"
_FREE_BEDS = "available_beds beds_available beds_free"
_SCENARIO = Column("A scenario's id; blank for every scenario", "scenario_id")
_VEHICLE = Column("A vehicle type's id", "type vehicle_type")
_FROM, _TO = Column("A place's id or name", "origin from_id"), Column("Likewise", "destination to_id")
_DISTANCES = {
    "from": _FROM,
    "to": _TO,
    "km": Column(
        "The distance; none for no link", "distance_km kilometres kilometers road_km air_km distance"
    ),
    "miles": Column("The distance, in place of km", "distance_miles distance_mi mi"),
}

TABLES: dict[str, dict[str, Column]] = {
    "settings": {
        "setting": Column("One of the settings", "key name option parameter"),
        "value": Column("Its value; blank for the default"),
        "meaning": Column("Ignored"),
    },
    "areas": _PLACE
    | {
        "people": Column("People to evacuate", "residents patients evacuees population census", ranged=True),
        "high_share": Column("The share of them who need a hospital", _HIGH_SHARE, 0.1, True),
        "high": Column("High-priority people, in place of people and high_share", _HIGH, ranged=True),
        "low": Column("Low-priority people, likewise", _LOW, ranged=True),
        "beds": Column("Licensed beds, used where people is not given", _LICENSED, ranged=True),
        "occupancy": Column("The share of those beds in use", "", 1.0, True),
        "deadline": _DEADLINE,
    },
    "hospitals": _PLACE
    | {
        "free_beds": Column("Beds free for evacuees", _FREE_BEDS, ranged=True),
        "high_share": Column("The share of free beds that are for high priority", _HIGH_SHARE, 0.5, True),
        "high": Column("Free high-priority beds, in place of free_beds", f"{_HIGH} high_beds", ranged=True),
        "low": Column("Free low-priority beds, likewise", f"{_LOW} low_beds", ranged=True),
        "beds": Column("Licensed beds, used where free beds are not given", _LICENSED, ranged=True),
        "free_share": Column("The share of licensed beds that is free. No default", _FREE_SHARE, ranged=True),
    },
    "shelters": _PLACE
    | {
        "opening_cost": Column("The cost of opening it", "cost cost_to_open", 500),
        "capacity": Column(
            "The people that it holds",
            "beds cots shel_cap shelter_capacity evacuation_capacity evac_cap max_capacity total_capacity",
            ranged=True,
        ),
        "free_share": Column("The share of that capacity that is free", _FREE_SHARE, 1.0, True),
        "low": Column("Free beds, in place of capacity", f"{_LOW} free_beds {_FREE_BEDS}", ranged=True),
        "high": Column("Has no effect: shelters take low priority only", _HIGH, ranged=True),
    },
    "depots": _PLACE,
    "vehicles": {
        "id": Column("The type's name", "type vehicle_type vehicle name"),
        "available": Column("How many can be had", "count number quantity qty number_available"),
        "capacity": Column("The people that one carries", "seats passengers"),
        "carries": Column("high, low or both", "priority priorities", "low"),
        "base": Column("The hospital, shelter or depot where it starts; by default the first", "depot"),
        "speed_kmh": Column("Average speed in km/h", "speed_kph kmh speed", 50),
        "speed_mph": Column("Average speed in miles an hour, in place of speed_kmh", "mph"),
        "activation_cost": Column("The cost of holding one ready", "fixed_cost", 250),
        "cost_per_minute": Column("The cost of a minute's travel", "cost_per_min", 1),
        "flies": Column("yes for aircraft, which use air distances", "flying", "no"),
        "load_minutes": Column(
            "Minutes at a pickup, or by place (see service_times)", "load_min load_time", 10
        ),
        "unload_minutes": Column("Minutes at a drop-off, likewise", "unload_min unload_time", 10),
    },
    "distances": _DISTANCES,
    "air_distances": _DISTANCES,
    "scenarios": {
        "id": Column("The scenario's name", "scenario scenario_id name"),
        "probability": Column("They sum to 1. All blank: equally likely", "prob chance likelihood"),
        "travel_factor": Column("Multiplies driving times", "", 1, True),
        "air_factor": Column("Multiplies flying times", "", 1, True),
        "slowdown": Column("0.5 makes a slowed road take half as long again", "", 0, True),
    },
    "counts": {
        "scenario": _SCENARIO,
        "place": Column("A place's id or name. This row replaces what its list says", "id name site"),
        "high": Column("High-priority people at an area, or free beds elsewhere", _HIGH, ranged=True),
        "low": Column("Low-priority people or free beds", _LOW, ranged=True),
        "deadline": _DEADLINE,
    },
    "roads": {
        "scenario": _SCENARIO,
        "from": _FROM,
        "to": _TO,
        "slows_at": Column("The minute after which the road is slowed", "slows slows_at_min", ranged=True),
        "closes_at": Column("The minute at which it closes", "closes closes_at_min", ranged=True),
        "km": Column("Its length in this scenario, if that differs", "distance_km", ranged=True),
        "both_ways": Column("no if the row holds in this direction only", "two_way both_directions", "yes"),
    },
    "bases": {
        "scenario": _SCENARIO,
        "vehicle": _VEHICLE,
        "base": Column("Its base in this scenario", "place"),
    },
    "service_times": {
        "vehicle": _VEHICLE,
        "place": Column("A place's id or name"),
        "load_minutes": Column("Minutes at a pickup there"),
        "unload_minutes": Column("Minutes at a drop-off there"),
    },
}

TABLE_SYNONYMS = {
    "areas": "assembly_areas care_homes nursing_homes",
    "vehicles": "fleet vehicle_types",
    "distances": "road_km road_distances",
    "air_distances": "air_km",
    "roads": "closures road_closures",
}

SETTINGS = {
    "name": Column("The instance's name; by default the file's"),
    "description": Column("Free text"),
    "penalty_high": Column("The cost of leaving one high-priority person behind", default=5000),
    "penalty_low": Column("The cost of leaving one low-priority person behind", default=1000),
    "delay_cost": Column(
        "The cost of each minute of each arrival time; it favours early trips", "delay", 0.001
    ),
    "max_stops": Column("The most moves that a vehicle makes. Blank: only the deadlines limit it"),
    "max_shelters": Column("The most shelters to open. Blank: no limit"),
    "road_rule": Column(
        "safe: a vehicle must leave a road before it closes; paper: reach it", default="safe"
    ),
    "detour_factor": Column("Without distances, a road is this many times the straight line", "detour", 1.3),
    "missing_distances": Column("For a pair with no distance: no link, or estimate", default="no link"),
    "draws": Column("How many scenarios to draw from ranges such as 40 to 60", default=30),
    "seed": Column("The seed of those draws", default=0),
    "decimal": Column("point or comma, where a number such as 1.500 could be read either way"),
    "encoding": Column("The code page of CSV files that are not Unicode, such as cp1251"),
}

LISTS = ("areas", "hospitals", "depots", "shelters")
TOTAL_WORDS = ("total", "totals", "grandtotal", "sum")
GUIDE = "guide"
NONE = "none"
BY_PLACE = "by place"


def spellings(name: str, column: Column) -> list[str]:
    return [key(word) for word in (name, *column.synonyms.split())]


def table_named(label: str) -> str | None:
    for name in TABLES:
        if key(label) in map(key, (name, *TABLE_SYNONYMS.get(name, "").split())):
            return name
    return None


def with_bounds(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, and for those that take a range, its two ends as columns of their own."""
    ends = {
        f"{name}_{end}": Column("", f"{end}_{name}")
        for name, column in columns.items()
        for end in ("min", "max")
        if column.ranged and name != "capacity"
    }
    return columns | ends
