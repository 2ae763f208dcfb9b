"""What shuts a road, slows it or parts it from another, on the made-up hamlet and in each format.

Direct Road is 4 km long, and Ring Road 10.
"""

import gzip

import osmium
import pytest

from lbbd.errors import InputError
from tests.maps.hamlet import DIRECT, RING, UTM, degrees, load, metres, write_geojson, write_streets

BUS = "type,available,seats\nbus,1,30"
MATSIM = """<?xml version="1.0"?><!DOCTYPE network SYSTEM "network_v2.dtd"><network><attributes>
<attribute name="coordinateReferenceSystem" class="java.lang.String">{}</attribute></attributes>
<nodes>{}</nodes><links>{}</links></network>"""


def write_map(path, streets, nodes=None, relations=()):
    """With any tags. `nodes` has those of spots; a relation is its tags and its (role, way or spot)."""
    nodes = {spot: {} for _, km in streets for spot in km} | (nodes or {})
    ids = {spot: n for n, spot in enumerate(nodes, 1)}
    if path.suffix == ".geojson":
        lines = [(tags, {"type": "LineString", "coordinates": degrees(km)}) for tags, km in streets]
        points = [(t, {"type": "Point", "coordinates": degrees([km])[0]}) for km, t in nodes.items() if t]
        write_geojson(path, lines + points)
    elif path.suffix == ".graphml":
        path.write_text(_graphml(streets, nodes, ids))
    else:
        with osmium.SimpleWriter(path, overwrite=True) as writer:
            for spot, tags in nodes.items():
                writer.add_node(osmium.osm.mutable.Node(id=ids[spot], location=degrees([spot])[0], tags=tags))
            for number, (tags, km) in enumerate(streets):
                writer.add_way(osmium.osm.mutable.Way(id=number + 1, nodes=[ids[s] for s in km], tags=tags))
            for number, (tags, members) in enumerate(relations, 1):
                listed = [("n", ids[m], role) if m in ids else ("w", m + 1, role) for role, m in members]
                writer.add_relation(osmium.osm.mutable.Relation(id=number, members=listed, tags=tags))
    return {"network.file": path.name}


def _graphml(streets, nodes, ids):
    def data(tags):
        return "".join(f'<data key="{k}">{str(v).replace(">", "&gt;")}</data>' for k, v in tags.items())

    names = {name for tags in (*nodes.values(), *(tags for tags, _ in streets)) for name in tags}
    parts = [f'<key id="{name}" attr.name="{name}"/>' for name in (*names, "x", "y", "crs")]
    parts.append(f'<graph edgedefault="undirected">{data({"crs": UTM})}')
    for spot, tags in nodes.items():
        parts.append(
            f'<node id="{ids[spot]}">{data(tags | dict(zip("xy", metres(spot), strict=True)))}</node>'
        )
    for tags, km in streets:
        parts += [
            f'<edge source="{ids[km[n]]}" target="{ids[b]}">{data(tags)}</edge>' for n, b in enumerate(km[1:])
        ]
    return f"<graphml>{''.join(parts)}</graph></graphml>"


def direct(tags):
    return [(DIRECT[0] | tags, DIRECT[1]), RING]


def km(instance, origin="General", to="Elm"):
    return round(instance.road_km[origin][to], 1)


@pytest.mark.parametrize("ending", ["osm", "osm.pbf", "graphml", "geojson"])
@pytest.mark.parametrize(
    ("way", "node", "reason"),
    [
        ({"smoothness": "impassable"}, {}, "smoothness=impassable"),
        ({"access": "no"}, {}, "access=no"),
        ({}, {"barrier": "bollard"}, "barrier=bollard"),
        ({"maxheight": "8'6\""}, {}, "2.59 m high"),
        ({}, {"barrier": "height_restrictor", "maxheight": "3"}, "3 m high"),
    ],
)
def test_every_format_goes_round_and_says_why(tmp_path, ending, way, node, reason):
    settings = write_map(tmp_path / f"streets.{ending}", direct(way), {(2, 0): node})
    instance, notes = load(tmp_path, settings | {"network.speed_kmh": 30}, vehicles=BUS)
    assert km(instance) == km(instance, "Elm", "General") == 10
    assert f"Direct Road ({reason}" in notes


@pytest.mark.parametrize(
    ("tags", "for_bus", "for_van"),
    [
        *(({name: "yes"}, 10, 10) for name in ("4wd_only", "disused", "abandoned", "construction", "ford")),
        ({"construction": "minor", "ford": "no", "access": "private", "maxheight": "default"}, 4, 4),
        ({"motor_vehicle:conditional": "no @ (Mo-Fr 08:00-09:00)"}, 10, 10),
        ({"access:conditional": "no @ (weight>7.5)"}, 10, 4),
        ({"bus": "no"}, 10, 4),
        ({"psv": "no"}, 10, 4),
        ({"psv": "no", "bus": "yes"}, 4, 4),
        ({"access": "no", "emergency": "yes"}, 10, 4),
        ({"access": "no", "motor_vehicle": "yes"}, 4, 4),
        ({"oneway:conditional": "-1 @ (07:00-09:00)"}, 10, 10),
        ({"maxwidth": "2.2"}, 10, 4),
        ({"maxweight": "20000 lbs"}, 10, 4),
        ({"maxweight": "26 st"}, 10, 4),  # 23.6 t, and a coach is taken to weigh 25
        ({"maxweight": "26", "maxheight": "13'6\""}, 4, 4),
        ({"maxheight": "below_default"}, 10, 4),
        ({"maxheight": "11"}, 10, 4),  # feet
    ],
)
def test_a_way_s_tags(tmp_path, tags, for_bus, for_van):
    settings = write_map(tmp_path / "streets.osm", direct(tags))
    assert km(load(tmp_path, settings, vehicles=BUS)[0]) == for_bus
    assert km(load(tmp_path, settings)[0]) == for_van


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"barrier": "gate"}, 4),
        ({"barrier": "cattle_grid"}, 4),
        ({"barrier": "kerb", "kerb": "lowered"}, 4),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, 4),
        ({"barrier": "gate", "locked": "yes"}, 10),
        ({"barrier": "gate", "access": "no"}, 10),
        ({"barrier": "something_new"}, 10),
        ({"highway": "ford"}, 10),
    ],
)
def test_a_node_s_tags(tmp_path, tags, expected):
    assert (
        km(load(tmp_path, write_map(tmp_path / "streets.osm.pbf", direct({}), {(2, 0): tags}))[0]) == expected
    )


def test_a_street_is_driven_up_to_its_barrier_and_the_planner_can_open_that(tmp_path):
    settings = write_map(tmp_path / "streets.osm", direct({}), {(2, 0): {"barrier": "bollard"}})
    assert km(load(tmp_path, settings, elm=(1.5, 0))[0]) == 1.5
    assert km(load(tmp_path, settings, elm=(2.5, 0))[0]) == 11.5
    for word in ("direct rd", "bollard"):
        assert km(load(tmp_path, settings | {"network.open": word}, elm=(2.5, 0))[0]) == 2.5
    with pytest.raises(InputError, match=r"network\.open: .* did you mean 'Direct Road'"):
        load(tmp_path, settings | {"network.open": "Diret Road"})


def test_no_road_is_assumed_in_place_of_an_impassable_one(tmp_path):
    settings = write_map(tmp_path / "streets.osm", direct({"smoothness": "impassable"}))
    instance, notes = load(tmp_path, settings, elm=(2, 0))
    assert instance.road_km == {}
    assert "Elm lies on Direct Road, which is shut" in notes


@pytest.mark.parametrize(
    ("own", "others", "expected"),
    [
        *(
            ({"RoadClass": name}, {"RoadClass": "Local"}, 10)
            for name in ("Stairway", "Walkway/Pedestrian Trail", "Railway", "Ferry Route")
        ),
        ({"RoadClass": "Collector"}, {"RoadClass": "Local"}, 4),
        ({"railway": "rail"}, {"highway": "residential"}, 10),
        ({"CLASS": "2", "FEAT_TYPE": "Bike Path"}, {"CLASS": "2", "FEAT_TYPE": "Road"}, 10),
        ({"STATUS": "Closed"}, {"STATUS": "Open"}, 10),
        ({"Road_Status": "Temporarily closed"}, {}, 10),
        ({"STATUS": "Not closed"}, {"BOUNDARY": "N"}, 4),
        ({"CLOSED": True}, {"CLOSED": False}, 10),
        ({"speed_mph": 0}, {"speed_mph": 15}, 10),
        ({"fclass": "primary", "maxspeed": 0}, {"fclass": "primary", "maxspeed": 30}, 4),
        ({"CLEARANCE_FT": 11.5}, {"CLEARANCE_FT": 0}, 10),
        ({"Weight_Limit_Tons": 10}, {}, 10),
        ({"other_tags": '"maxheight:physical"=>"3.1"'}, {}, 10),
        ({"NAME": "Deer", "TYPE": "Trail"}, {"NAME": "Oak", "TYPE": "Ave"}, 4),
        ({"TYPE": "Trail"}, {"TYPE": "Road"}, 10),
    ],
)
def test_an_agency_s_columns(tmp_path, own, others, expected):
    settings = write_map(tmp_path / "streets.geojson", [(own, DIRECT[1]), (others, RING[1])])
    assert km(load(tmp_path, settings, vehicles=BUS)[0]) == expected


def test_side_streets_that_end_at_one_point_of_a_main_road_join_it(tmp_path):
    streets = [({"TYPE": "St"}, [(0, 0), (4, 0)]), *(({"TYPE": "Ave"}, [(1, 0), (1, y)]) for y in (1, -1))]
    assert km(load(tmp_path, write_map(tmp_path / "streets.geojson", streets), elm=(1, 1))[0]) == 2


@pytest.mark.parametrize("tags", [{"highway": "['residential', 'steps']"}, {"access": "['yes', 'no']"}])
def test_a_merged_edge_is_as_bad_as_its_worst_part(tmp_path, tags):
    assert km(load(tmp_path, write_map(tmp_path / "streets.graphml", direct(tags)))[0]) == 10


@pytest.mark.parametrize(
    ("up", "down", "ground"),
    [
        ({"F_ZLEV": 0, "T_ZLEV": 1}, {"F_ZLEV": 1, "T_ZLEV": 0}, {"F_ZLEV": 0, "T_ZLEV": 0}),
        ({"FromElev": 1, "ToElev": 2}, {"FromElev": 2, "ToElev": 1}, {"FromElev": 1, "ToElev": 1}),
        ({"bridge": "T"}, {"bridge": "T"}, {"bridge": "F"}),
    ],
)
def test_an_overpass_is_no_junction(tmp_path, up, down, ground):
    streets = [(ground, [(0, 0), (2, 0)]), (ground, [(2, 0), (2, -1)]), (ground, RING[1])]
    streets += [(up, [(2, 1), (2, 0)]), (down, [(2, 0), (4, 0)])]
    assert km(load(tmp_path, write_map(tmp_path / "streets.geojson", streets))[0]) == 10


@pytest.mark.parametrize("ending", ["osm", "graphml", "geojson"])
@pytest.mark.parametrize("tags", [{"tunnel": "yes"}, {"bridge": "viaduct"}, {"highway": "motorway"}])
def test_no_door_opens_onto_a_tunnel_a_bridge_or_a_motorway(tmp_path, ending, tags):
    settings = write_map(
        tmp_path / f"streets.{ending}", [*direct(tags), (RING[0], [(4, 3), (2, 3), (2, 0.2)])]
    )
    # Along Direct Road, 3 km north, 2 west, 2.8 south, and 200 m to the door.
    assert km(load(tmp_path, settings, elm=(2, 0))[0]) == 12


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({"maxspeed": "DE:zone:20"}, 20, 20),
        ({"maxspeed": "GB:zone20"}, 32.19, 32.19),
        ({"zone:maxspeed": "DE:30"}, 30, 30),
        ({"maxspeed": "walk"}, 5, 5),
        ({"maxspeed": "FR:urban"}, 50, 50),
        ({"maxspeed": "DE:rural"}, 55, 55),
        ({"maxspeed:forward": "20"}, 20, 55),
        ({"maxspeed": "70", "maxspeed:backward": "20"}, 70, 20),
        ({"maxspeed": "70", "maxspeed:conditional": "30 @ (Mo-Fr 07:00-17:00)"}, 30, 30),
    ],
)
def test_posted_limits(tmp_path, tags, there, back):
    streets = [({"highway": "secondary"} | tags, DIRECT[1])]
    instance, _ = load(tmp_path, write_streets(tmp_path / "streets.osm", streets))
    assert instance.road_minutes["General"]["Elm"] == pytest.approx(240 / there, rel=0.002)
    assert instance.road_minutes["Elm"]["General"] == pytest.approx(240 / back, rel=0.002)


@pytest.mark.parametrize(
    ("attributes", "inside", "expected"),
    [
        ('freespeed="10" modes="car,bus"', "", (4.2, 7)),
        ('freespeed="10" modes="pt,rail"', "", (10, 12)),
        ('freespeed="0"', "", (10, 12)),
        ('freespeed="10"', '<attribute name="disallowedNextLinks">{"car":[["b"]]}</attribute>', (10, 12)),
    ],
)
def test_matsim(tmp_path, attributes, inside, expected):
    nodes = "".join(
        '<node id="{}" x="{}" y="{}"/>'.format(n, *metres(spot)) for n, spot in enumerate(DIRECT[1])
    )
    links = (
        f'<link id="a" from="0" to="1" length="2200" {attributes}><attributes>{inside}</attributes></link>'
    )
    links += '<link id="b" from="1" to="2" length="2000" freespeed="10"/>'
    links += '<link id="c" from="0" to="2" length="10000" freespeed="13.8889"/>'
    (tmp_path / "network.xml.gz").write_bytes(gzip.compress(MATSIM.format(UTM, nodes, links).encode()))
    instance, _ = load(tmp_path, {"network.file": "network.xml.gz"})
    assert (km(instance), instance.road_minutes["General"]["Elm"]) == pytest.approx(expected, abs=0.01)
    assert "Elm" not in instance.road_km
    (tmp_path / "network.xml").write_text(MATSIM.format("Atlantis", nodes, links))
    with pytest.raises(InputError, match=r"network\.crs"):
        load(tmp_path, {"network.file": "network.xml"})


def test_matsim_s_two_links_are_one_street_and_a_token_length_is_not_believed(tmp_path):
    nodes = "".join('<node id="{}" x="{}" y="{}"/>'.format(x, *metres((x, 0))) for x in (-2, 6))
    links = "".join(
        f'<link id="{a}{b}" from="{a}" to="{b}" length="1" freespeed="{speed}"/>'
        for a, b, speed in ((-2, 6, 10), (6, -2, 20), (6, 6, "Infinity"))
    )
    (tmp_path / "network.xml").write_text(MATSIM.format(UTM, nodes, links))
    minutes = load(tmp_path, {"network.file": "network.xml"})[0].road_minutes
    assert (minutes["General"]["Elm"], minutes["Elm"]["General"]) == pytest.approx((6.67, 3.33), abs=0.011)


# Direct Road in three ways, 0 to 2, and a dead end, 3, off the first junction.
_PARTS = [[(0, 0), (1, 0)], [(1, 0), (3, 0)], [(3, 0), (4, 0)], [(1, 0), (1, -0.1)]]
_BY_NODE = [("from", 0), ("via", (1, 0)), ("to", 1)]
_BY_WAY = [("from", 0), ("via", 1), ("to", 2)]


@pytest.mark.parametrize(
    ("tags", "members", "expected"),
    [
        ({"restriction": "no_straight_on"}, _BY_NODE, 10),
        ({"restriction": "no_straight_on"}, _BY_WAY, 10),
        ({"restriction": "only_straight_on"}, _BY_WAY, 4),
        ({"restriction": "only_right_turn"}, [*_BY_NODE[:2], ("to", 3)], 10),
        ({"restriction:bus": "no_straight_on"}, _BY_NODE, 10),
        ({"restriction:conditional": "no_straight_on @ (07:00-09:00)"}, _BY_NODE, 10),
        ({"restriction:bicycle": "no_straight_on"}, _BY_NODE, 4),
        ({"restriction": "no_straight_on", "except": "psv"}, _BY_NODE, 10),
        ({"restriction": "no_straight_on", "except": "psv;motorcar"}, _BY_NODE, 4),
    ],
)
def test_barred_turns(tmp_path, tags, members, expected):
    streets = [*((DIRECT[0], part) for part in _PARTS), RING]
    relation = ({"type": "restriction"} | tags, members)
    # A yard on the dead end is no place to turn round in, either.
    shelters = "name,lon,lat,capacity\nHall,{},{},9".format(*degrees([(1.01, -0.05)])[0])
    instance, _ = load(
        tmp_path, write_map(tmp_path / "s.osm.pbf", streets, {}, [relation]), shelters=shelters
    )
    assert (km(instance), km(instance, "Elm", "General")) == (expected, 4)


def test_a_dead_end_is_turned_in_only_if_there_is_no_other_way(tmp_path):
    relation = ({"type": "restriction", "restriction": "no_straight_on"}, _BY_NODE)
    settings = write_map(tmp_path / "s.osm", [(DIRECT[0], part) for part in _PARTS], {}, [relation])
    assert km(load(tmp_path, settings)[0]) == 4.2


def test_a_restriction_whose_ways_do_not_meet_is_named(tmp_path):
    relation = ({"type": "restriction", "restriction": "only_left_turn"}, [*_BY_NODE[:2], ("to", 2)])
    settings = write_map(tmp_path / "s.osm", [(DIRECT[0], part) for part in _PARTS], {}, [relation])
    instance, notes = load(tmp_path, settings)
    assert km(instance) == 4
    assert "their ways do not meet: relation 1" in notes
