"""The settings for a whole instance: their names, usual synonyms, meanings and defaults."""

from lbbd.formats.tables.columns import Column

SETTINGS = {
    "name": Column("The instance's name; by default the file's"),
    "description": Column("Free text"),
    "start": Column(
        "The clock time of minute 0, such as 13:00 or 2026-08-14 13:00. Times may then be clock times",
        "start_time evacuation_start",
    ),
    "currency": Column("Shown beside costs, such as USD"),
    "control": Column(
        "The number that drivers call, for their sheets",
        "control_number control_phone control_room dispatch dispatch_phone dispatch_number",
    ),
    "margin": Column(
        "Minutes to spare before every deadline and closure",
        "safety_margin safety_buffer time_to_spare",
        0,
        kind="duration",
    ),
    "penalty_high": Column("The cost of leaving one high-priority person behind", "", 5000, kind="money"),
    "penalty_low": Column("The cost of leaving one low-priority person behind", "", 1000, kind="money"),
    "waiting_high": Column(
        "The cost of each minute until a high-priority person is driven away",
        "waiting_cost_high high_waiting_cost costs.waiting.high waiting_cost_high_priority",
        0,
        kind="rate",
    ),
    "waiting_low": Column(
        "Likewise, for low priority",
        "waiting_cost_low low_waiting_cost costs.waiting.low waiting_cost_low_priority",
        0,
        kind="rate",
    ),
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
