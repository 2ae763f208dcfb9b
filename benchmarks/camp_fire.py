"""Paradise's care sites in the Camp Fire. An illustration, and no judgement of what anyone did that day.

    python benchmarks/camp_fire.py DATA --out runs/camp-fire

docs/evidence/camp-fire.md lists the files that DATA holds. Five positions in them have no source.
"""

import csv
import gzip
import math
from xml.etree import ElementTree

from case_study import compare, find, parse_arguments
from pyproj import Geod

GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
HOSPITALS = {"Chico": "ENLOE MEDICAL CENTER- ESPLANADE CAMPUS", "Oroville": "OROVILLE HOSPITAL"}
SHELTERS = {"Chico": "Neighborhood Church", "Oroville": "Church of the Nazarene"}
# The map ends short of both towns. Honey Run Road, a narrow lane, and the way north are not continued.
EXITS = {"Skyway": "Chico", "Neal Road": "Chico", "Clark Road (CA 191)": "Oroville", "Pentz Road": "Oroville"}
WINDING, VALLEY_KMH = 1.3, 70
HIGH_SHARE = {"hospital": 0.3, "nursing home": 0.1, "assisted living": 0.0}
SHELTER_PLACES = 300
VEHICLES = [
    {"type": "ambulance", "available": 20, "capacity": 2, "speed_kmh": 60, "carries": "both",
     "activation_cost": 150, "cost_per_minute": 1},
    {"type": "bus", "available": 13, "capacity": 20, "speed_kmh": 50, "carries": "low",
     "activation_cost": 250, "cost_per_minute": 2},
]  # fmt: skip
# Nobody waits past 13:45, when most people had left the town.
LATEST = "13:45"


def rows(data, name):
    with find(data, name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def spot(row):
    return {"name": row["name"], "lat": row["lat"], "lon": row["lon"]}


def write_streets(data, sites, path):
    """The map of the day before, with an assumed road from each exit to its town's hospital and shelter."""
    ElementTree.register_namespace("", GRAPHML.strip("{}"))
    root = ElementTree.fromstring(gzip.decompress(find(data, "roads_2018-11-07.graphml.gz").read_bytes()))
    keys = {(key.get("for"), key.get("attr.name")): key.get("id") for key in root.iter(f"{GRAPHML}key")}

    def add(kind, ends, **values):
        element = ElementTree.SubElement(root.find(f"{GRAPHML}graph"), GRAPHML + kind, ends)
        for name, value in values.items():
            ElementTree.SubElement(element, f"{GRAPHML}data", key=keys[kind, name]).text = str(value)

    def join(one, other, direction, name):
        line = Geod(ellps="WGS84").inv(*(float(end[axis]) for end in (one, other) for axis in ("lon", "lat")))
        road = {"length": WINDING * line[2], "maxspeed": VALLEY_KMH, "highway": "primary", "name": name}
        for start, end in [(one, other)] * (direction != "in") + [(other, one)] * (direction != "out"):
            add("edge", {"source": start["node"], "target": end["node"]}, **road)

    nodes = {name: site | {"node": name} for name, site in sites.items()}
    for name, node in nodes.items():
        add("node", {"id": name}, x=node["lon"], y=node["lat"])
    for way_out in rows(data, "exits.csv"):
        if town := EXITS.get(way_out["road"]):
            for site in (HOSPITALS[town], SHELTERS[town]):
                join(way_out, nodes[site], way_out["direction"], f"assumed road to {town}")
    for town, hospital in HOSPITALS.items():
        join(nodes[hospital], nodes[SHELTERS[town]], "both", f"assumed road in {town}")
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8")


def main():
    arguments = parse_arguments(__doc__, starts=["06:45", "07:15", "07:45"])
    data, streets = arguments.data, arguments.out.resolve() / "streets.graphml"
    hospitals = [row for row in rows(data, "hospitals.csv") if row["name"] in HOSPITALS.values()]
    shelters = [row for row in rows(data, "shelters.csv") if row["name"] in SHELTERS.values()]
    write_streets(data, {row["name"]: row for row in hospitals + shelters}, streets)
    settings = {
        "name": "Camp Fire, an illustration",
        "network.file": streets,
        "fire.file": find(data, "fire_sightings.csv"),
        "fire.buffer_m": 400,
        "areas.deadline": LATEST,
    }
    compare(
        arguments,
        lambda start: settings | {"start": f"2018-11-08 {start}"},
        areas=[
            spot(row) | {"people": row["people_on_day"], "high_share": HIGH_SHARE[row["kind"]]}
            for row in rows(data, "paradise_facilities.csv")
            if row["people_on_day"]
        ],
        hospitals=[
            spot(row) | {"high": math.floor(int(row["beds"]) * (1 - float(row["occupancy"]))), "low": 0}
            for row in hospitals
        ],
        shelters=[spot(row) | {"capacity": SHELTER_PLACES} for row in shelters],
        vehicles=[kind | {"base": HOSPITALS["Chico"]} for kind in VEHICLES],
    )


if __name__ == "__main__":
    main()
