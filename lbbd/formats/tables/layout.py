"""The tables and their columns: their names, usual synonyms, meanings and defaults."""

from lbbd.formats.tables.columns import Column, key, ranged
from lbbd.problem.sizes import units_of

FEATURE_ID = "feature_id"
# Headers under which yes means open, and those under which it means closed.
OPEN_HEADERS = (
    "active is_active open is_open in_service operational operating actif ouvert activo abierto aktiv"
)
CLOSED_HEADERS = "closed is_closed inactive out_of_service fermé cerrado geschlossen"
_NAMES = (
    "facility_name site_name shelter_name hospital_name school_name provider_name place_name area_name "
    "depot_name facname facility site place school hospital care_home nursing_home area shelter depot"
)
_LICENSED = (
    "licensed_beds total_number_beds total_beds number_of_beds number_of_certified_beds certified_beds "
    "num_beds bed_count bed_capacity capacity"
)
_STATUS = Column(
    "Rows that say closed, suspended or the like are skipped",
    "facility_status_desc facility_status operating_status license_status shelter_status operational_status "
    f"site_status hospital_status statut estatus situação {OPEN_HEADERS} {CLOSED_HEADERS}",
)
_PLACE = {
    "id": Column("A short unique label. Without it, the name is used", "facility_id site_id place_id"),
    "name": Column("The name shown in reports", _NAMES),
    "lat": Column(
        "Latitude in degrees. Needed unless distances are given", "latitude lat_dd y point_y", kind="lat"
    ),
    "lon": Column(
        "Longitude in degrees, negative in the west", "longitude long lng lon_dd x point_x", kind="lon"
    ),
    "position": Column(
        "Both in one cell, such as 38.44, -122.71 or POINT (-122.71 38.44), in place of lat and lon",
        "geometry the_geom geom wkt shape coordinates coords lat_lon lat_long lat_lng latitude_longitude "
        "lon_lat lng_lat long_lat longitude_latitude gps gps_coordinates geo_point_2d geo_point geolocation "
        "georeference geocoded_column point location location_1",
    ),
    "address": Column(
        "The street address, for the drivers' sheets",
        "street_address physical_address site_address facility_address provider_address full_address "
        "address_1 address_line_1 dba_address1 street addr_street adresse dirección",
    ),
    "city": Column("Added to the address", "town city_town dba_city provider_city addr_city"),
    "contact": Column("Whom to call there", "contact_name contact_person point_of_contact manager"),
    "phone": Column(
        "Added to the contact", "telephone phone_number telephone_number tel contact_phone contact_number"
    ),
    "notes": Column(
        "What its driver must know, such as oxygen or a key safe. It goes on that sheet only",
        "note driver_notes notes_for_driver instructions special_instructions special_needs "
        "comments comment remarks",
    ),
    "status": _STATUS,
    FEATURE_ID: Column("A map feature's own id, by which other tables may name it"),
}
_HIGH, _LOW = "high_priority", "low_priority"
_HIGH_SHARE = (
    "share_high high_priority_share share_high_priority share_of_high_priority high% %high high_priority% "
    "%high_priority percent_high high_percent pct_high high_pct"
)
_WALKING = "ambulatory ambulant walk walks walkers can_walk able_to_walk walking_residents self_mobile"
USUAL_KINDS = {
    "wheelchair": "wheelchairs wheel_chair wheel_chairs wheelchair_users wheelchair_user wheelchair_bound "
    "in_wheelchairs in_wheelchair in_a_wheelchair uses_wheelchair needs_wheelchair wheelchair_residents",
    "stretcher": "stretchers bedbound bedridden bedfast litter litters gurney gurneys on_stretchers "
    "on_stretcher on_a_stretcher needs_stretcher stretcher_cases stretcher_patients stretcher_residents",
}
_WHEELCHAIR_PLACES = (
    f"{USUAL_KINDS['wheelchair']} wheelchair_places wheelchair_spaces wheelchair_positions "
    "wheelchair_capacity"
)
_STRETCHER_PLACES = f"{USUAL_KINDS['stretcher']} stretcher_places stretcher_spaces stretcher_capacity"
_MOBILITY = {
    "walking": ranged("people", "Those who can walk to a vehicle. They are low priority", _WALKING),
    "wheelchair": ranged("people", "Those in a wheelchair (low priority)", USUAL_KINDS["wheelchair"]),
    "stretcher": ranged("people", "Those on a stretcher (high priority)", USUAL_KINDS["stretcher"]),
}
_ACCESS = {
    "walking": ranged("beds", "Free beds for those who can walk, beside the wheelchair ones", _WALKING),
    "wheelchair": ranged(
        "beds",
        "Free low-priority beds that can take a wheelchair; blank for all of them",
        f"{_WHEELCHAIR_PLACES} wheelchair_beds accessible_beds accessible_cots wheelchair_accessible",
    ),
    "stretcher": ranged(
        "beds", "Free high-priority beds that can take a stretcher", f"{_STRETCHER_PLACES} stretcher_beds"
    ),
}
_DEADLINE = ranged(
    "moment",
    "The minute, or clock time, by which loading must end; none for no deadline",
    "deadline_min deadline_minutes deadline_time evacuate_by out_by",
)
_READY = ranged(
    "moment",
    "The minute, or clock time, before which nobody can board",
    "ready_at ready_from ready_by ready_after ready_time earliest_pickup available_from preparation_time "
    "prep_time time_to_prepare ready_to_board residents_ready time_to_get_ready",
)
_FREE_SHARE = "share_free free_bed_share share_of_free_beds free% %free percent_free pct_free free_pct"
_FREE_BEDS = "available_beds beds_available beds_free"
_OCCUPIED = "occupied_beds beds_occupied beds_in_use occupants current_occupancy current_patients"
_SCENARIO = Column("A scenario's id; blank for every scenario", "scenario_id")
_VEHICLE = Column("A vehicle type's id", "type vehicle_type")
_FROM, _TO = Column("A place's id or name", "origin from_id"), Column("Likewise", "destination to_id")
_KM = "distance_km kilometres kilometers road_km air_km distance length"
_MINUTES = "road_minutes travel_time drive_time driving_time travel_minutes drive_minutes"
_UNIT = Column("The unit of this row's number, if it is not the usual one", "units")
_DISTANCES = {
    "from": _FROM,
    "to": _TO,
    "km": Column("The distance; none for no link", f"{_KM} metres meters", kind="length"),
    "miles": Column("The distance, in place of km", "distance_miles distance_mi mi", kind="length"),
    "unit": _UNIT,
}
_DRIVING = Column(
    "The road's own driving time; no vehicle is quicker",
    f"{_MINUTES} min mins seconds duration time",
    kind="duration",
)
_CLOSES = ranged(
    "moment", "The minute, or clock time, at which it closes", "closes closes_at_min closed_at closing_time"
)
_BOTH_WAYS = Column("no if the row holds in this direction only", "two_way both_directions", "yes")


def _dimension(name: str, meaning: str, headers: str) -> dict[str, Column]:
    endings = ["", *(link + unit for unit in units_of(name) for link in ("", "in"))]
    return {
        name: Column(
            meaning, " ".join(header + ending for header in (*headers.split(), name) for ending in endings)
        )
    }


TABLES: dict[str, dict[str, Column]] = {
    "settings": {
        "setting": Column("One of the settings", "key name option parameter"),
        "value": Column("Its value; blank for the default"),
        "unit": _UNIT,
        "meaning": Column("Ignored"),
    },
    "areas": _PLACE
    | {
        "people": ranged("people", "People to evacuate", "residents patients evacuees population census"),
        "high_share": ranged("share", "The share of them who need a hospital", _HIGH_SHARE, 0.1),
        "high": ranged("people", "High-priority people, in place of people and high_share", _HIGH),
        "low": ranged("people", "Low-priority people, likewise", _LOW),
        **_MOBILITY,
        "beds": ranged("people", "Licensed beds, used where people is not given", _LICENSED),
        "occupancy": ranged("share", "The share of those beds in use", "occupancy_rate", 1.0),
        "deadline": _DEADLINE,
        "ready": _READY,
    },
    "hospitals": _PLACE
    | {
        "free_beds": ranged("beds", "Beds free for evacuees", _FREE_BEDS),
        "high_share": ranged("share", "The share of free beds that are for high priority", _HIGH_SHARE, 0.5),
        "high": ranged("beds", "Free high-priority beds, in place of free_beds", f"{_HIGH} high_beds"),
        "low": ranged("beds", "Free low-priority beds, likewise", f"{_LOW} low_beds"),
        **_ACCESS,
        "beds": ranged("beds", "Licensed beds, used where free beds are not given", _LICENSED),
        "free_share": ranged("share", "The share of licensed beds that is free. No default", _FREE_SHARE),
        "occupied": ranged("people", "Licensed beds that are in use", _OCCUPIED),
        "occupancy": ranged(
            "share", "The share of them in use, where no free_share is given", "occupancy_rate"
        ),
    },
    "shelters": _PLACE
    | {
        "opening_cost": Column("The cost of opening it", "cost cost_to_open", 500, kind="money"),
        "capacity": ranged(
            "beds",
            "The people that it holds",
            "beds cots shel_cap shelter_capacity evacuation_capacity evac_cap max_capacity total_capacity",
        ),
        "free_share": ranged("share", "The share of that capacity that is free", _FREE_SHARE, 1.0),
        "occupied": ranged(
            "people",
            "People who are inside already",
            f"{_OCCUPIED} total_population total_pop current_population shelter_population people_inside "
            "already_inside current_residents current_evacuees",
        ),
        "low": ranged("beds", "Free beds, in place of capacity", f"{_LOW} free_beds {_FREE_BEDS}"),
        "high": ranged("beds", "Has no effect: shelters take low priority only", _HIGH),
        "already_open": Column("yes if every plan must open it", "open_already opened_already must_open"),
        **_ACCESS,
    },
    "depots": _PLACE,
    "vehicles": {
        "id": Column("The type's name", "type vehicle_type vehicle name"),
        "available": Column(
            "How many can be had", "count number quantity qty number_available", kind="whole"
        ),
        "capacity": Column(
            "The seats of one, or all its places, as 12 seats + 2 wheelchairs",
            "seats passengers",
            kind="whole",
        ),
        "wheelchair": Column("Wheelchair places, beside the seats", _WHEELCHAIR_PLACES, kind="whole"),
        "stretcher": Column("Stretcher places, beside the seats", _STRETCHER_PLACES, kind="whole"),
        "carries": Column(
            "Who may take the seats: high, low, both, or a list of kinds", "priority priorities", "low"
        ),
        "base": Column("The hospital, shelter or depot where it starts; by default the first", "depot"),
        "speed_kmh": Column(
            "Average speed in km/h", "speed_kph kmh speed average_speed avg_speed", 50, kind="speed"
        ),
        "speed_mph": Column("Average speed in miles an hour, in place of speed_kmh", "mph", kind="speed"),
        "activation_cost": Column("The cost of holding one ready", "fixed_cost", 250, kind="money"),
        "cost_per_minute": Column(
            "The cost of a minute's travel",
            "cost_per_min cost_per_hour cost_per_hr cost/hour cost/hr cost/h cost/min "
            "hourly_cost hourly_rate",
            1,
            kind="rate",
        ),
        "flies": Column("yes for aircraft, which use air distances", "flying", "no"),
        "load_minutes": Column(
            "Minutes at a pickup, or by place (see service_times)",
            "load_min load_time loading_time boarding_time load_hours load_seconds",
            10,
            kind="duration",
        ),
        "unload_minutes": Column(
            "Minutes at a drop-off, likewise",
            "unload_min unload_time unloading_time unload_hours unload_seconds",
            10,
            kind="duration",
        ),
        "ready_at": Column(
            "The minute, or clock time, at which it can leave its base; blank for at once",
            "available_from available_at available_after ready ready_from ready_after ready_time start_time "
            "starts_at earliest_start lead_time mobilisation_time mobilization_time earliest_departure "
            "time_to_mobilise time_to_mobilize call_out_time",
            kind="moment",
        ),
        "under_way": Column("yes if all are on the road already; the base may then be any place", "en_route"),
        "aboard": Column(
            "People of low priority in each that is under way; seating has other kinds",
            "on_board",
            kind="whole",
        ),
        "cannot_visit": Column(
            "Places that it never goes to, with ; between them",
            "can't_visit cannot_reach can't_reach cannot_access cannot_go_to cannot_serve no_access "
            "no_access_to banned_from banned_places excluded_places forbidden_places not_allowed_at "
            "off_limits excluded_sites banned_sites banned forbidden avoid no_go too_big_for",
        ),
        **_dimension(
            "height_m",
            "Its height, as 3.4 or 11 ft 2 in, for a map's limits",
            "height vehicle_height overall_height max_height",
        ),
        **_dimension("width_m", "Its width, likewise", "width vehicle_width overall_width max_width"),
        **_dimension("length_m", "Its length, likewise", "length vehicle_length overall_length max_length"),
        **_dimension(
            "weight_t",
            "Its weight when full, as 14 or 31,000 lb",
            "weight gross_weight gross_vehicle_weight vehicle_weight max_weight laden_weight "
            "gvw gvwr gvm mass",
        ),
        "status": _STATUS,
    },
    "distances": _DISTANCES | {"minutes": _DRIVING},
    "travel_times": {"from": _FROM, "to": _TO, "minutes": _DRIVING, "unit": _UNIT},
    "air_distances": _DISTANCES,
    "scenarios": {
        "id": Column("The scenario's name", "scenario scenario_id name"),
        "probability": Column(
            "They sum to 1. All blank: equally likely", "prob chance likelihood", kind="share"
        ),
        "travel_factor": ranged("amount", "Multiplies driving times", "", 1),
        "air_factor": ranged("amount", "Multiplies flying times", "", 1),
        "slowdown": ranged("amount", "0.5 makes a slowed road take half as long again", "", 0),
        "fire": Column("This scenario's own fire, in place of the setting fire.file", "fire_file"),
        "forecast_ends": Column("Without a fire file: when what is known of the fire ends", kind="moment"),
        "staying": Column("Without a fire file: areas whose people stay, with ; between them"),
    },
    "counts": {
        "scenario": _SCENARIO,
        "place": Column("A place's id or name. This row replaces what its list says", "id name site"),
        "high": ranged("people", "High-priority people at an area, or free beds elsewhere", _HIGH),
        "low": ranged("people", "Low-priority people or free beds", _LOW),
        **_MOBILITY,
        "deadline": _DEADLINE,
        "ready": _READY,
    },
    "roads": {
        "scenario": _SCENARIO,
        "from": _FROM,
        "to": _TO,
        "slows_at": ranged(
            "moment", "The minute, or clock time, after which the road is slowed", "slows slows_at_min"
        ),
        "closes_at": _CLOSES,
        "km": ranged("length", "Its length in this scenario, if that differs", "distance_km distance miles"),
        "minutes": ranged("duration", "Its driving time in this scenario, if that differs", _MINUTES),
        "both_ways": _BOTH_WAYS,
        "street": Column(
            "On a map, a street that is lost at closes_at, in place of from and to",
            "street_name road road_name",
        ),
        "lat": _PLACE["lat"]._replace(
            meaning="With lon, a point: the section between two junctions there is lost"
        ),
        "lon": _PLACE["lon"],
    },
    "detours": {
        "scenario": _SCENARIO,
        "from": _FROM,
        "to": _TO,
        "km": ranged("length", "The length of another way between them", "distance_km distance length miles"),
        "minutes": ranged("duration", "Its own driving time", _MINUTES),
        "closes_at": _CLOSES,
        "both_ways": _BOTH_WAYS,
    },
    "bases": {
        "scenario": _SCENARIO,
        "vehicle": _VEHICLE,
        "base": Column("Its base in this scenario", "place"),
    },
    "service_times": {
        "vehicle": _VEHICLE,
        "place": Column("A place's id or name"),
        "load_minutes": Column("Minutes at a pickup there", "load_time", kind="duration"),
        "unload_minutes": Column("Minutes at a drop-off there", "unload_time", kind="duration"),
    },
    "kinds": {
        "id": Column("A further kind of passenger. Head its columns in other tables with this", "kind"),
        "priority": Column("high or low"),
        "name": Column("The name shown in reports"),
        "penalty": Column("The cost of leaving one behind; blank for that of its priority", kind="money"),
        "waiting_cost": Column("The cost of each minute's wait, likewise", "waiting", kind="rate"),
    },
    "seating": {
        "vehicle": _VEHICLE,
        "kind": Column("high, low, wheelchair, stretcher or a row of kinds", "passenger"),
        "seats": Column("How much of the capacity each one takes", "seats_each", kind="whole"),
        "at_most": Column("No more of them are aboard at once", "max maximum", kind="whole"),
        "load_minutes_each": Column(
            "Added to a pickup for each who boards", "load_minutes load_time", kind="duration"
        ),
        "unload_minutes_each": Column(
            "Added to a drop-off, likewise", "unload_minutes unload_time", kind="duration"
        ),
        "aboard": Column("Those in each vehicle that is under way, at its start", "on_board", kind="whole"),
    },
}

TABLE_SYNONYMS = {
    "areas": "assembly_areas care_homes nursing_homes",
    "vehicles": "fleet vehicle_types",
    "distances": "road_km road_distances",
    "travel_times": "road_minutes driving_times drive_times durations",
    "air_distances": "air_km",
    "roads": "closures road_closures",
}

LISTS = ("areas", "hospitals", "depots", "shelters")
GUIDE = "guide"
NONE = "none"
ANY = "any"
BY_PLACE = "by place"


def table_named(label: str) -> str | None:
    for name in TABLES:
        if key(label) in map(key, (name, *TABLE_SYNONYMS.get(name, "").split())):
            return name
    return None
