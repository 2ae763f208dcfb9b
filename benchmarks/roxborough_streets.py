"""Roxborough Park on its real streets, with a FlamMap fire.

    python benchmarks/roxborough_streets.py DATA --out runs/roxborough

DATA holds roxborough.osm.pbf and roxborough_flammap_arrival.zip, itself or in a folder below it.
docs/evidence/roxborough.md says what is sourced and what is assumed.
"""

from case_study import compare, find, parse_arguments

# The paper's three assembly areas, where OpenStreetMap has them, and two spots that are our own.
AREAS = [
    {"name": "Fire Station 15", "lat": 39.45287, "lon": -105.07154, "high": 10, "low": 170},
    {"name": "Intermediate School", "lat": 39.46735, "lon": -105.07114, "high": 15, "low": 255},
    {"name": "Primary School", "lat": 39.47658, "lon": -105.07707, "high": 15, "low": 255},
    {"name": "South end of the park homes", "lat": 39.4290, "lon": -105.0740, "high": 8, "low": 132},
    {"name": "State park", "lat": 39.4295, "lon": -105.0685, "high": 2, "low": 38},
]
# The paper's hospitals and shelters lie off this map, so sites on it stand in.
HOSPITALS = [{"name": "Sterling Ranch", "lat": 39.50686, "lon": -105.03746, "high": 72, "low": 270}]
SHELTERS = [
    {"name": "Fire Station 42", "lat": 39.50698, "lon": -105.07301, "capacity": 500},
    {"name": "Gann School", "lat": 39.47860, "lon": -104.99165, "capacity": 500},
]
VEHICLES = [
    {"type": "ambulance", "available": 10, "capacity": 1, "speed_kmh": 60, "carries": "both",
     "activation_cost": 150, "cost_per_minute": 1},
    {"type": "bus", "available": 20, "capacity": 10, "speed_kmh": 50, "carries": "low",
     "activation_cost": 250, "cost_per_minute": 2},
]  # fmt: skip
# People at an area that the fire never nears must still be out within the paper's shortest deadline.
LATEST_MINUTE = 400


def main():
    arguments = parse_arguments(__doc__, starts=["0", "120", "200"])
    settings = {
        "name": "Roxborough Park on its streets",
        "network.file": find(arguments.data, "roxborough.osm.pbf"),
        "fire.file": find(arguments.data, "roxborough_flammap_arrival.zip"),
        "fire.crs": "EPSG:32613",
        "fire.buffer_m": 400,
        "areas.deadline": LATEST_MINUTE,
    }
    compare(
        arguments,
        lambda start: settings | {"fire.start": start},
        areas=AREAS,
        hospitals=HOSPITALS,
        shelters=SHELTERS,
        vehicles=VEHICLES,
    )


if __name__ == "__main__":
    main()
