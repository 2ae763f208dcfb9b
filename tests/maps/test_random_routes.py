"""Random routes over random made-up maps, judged from the raw map and the drawn routes alone.

A map is a grid of 400 m blocks. A spot is (x, y) in blocks, and a street is a pair of neighbouring junctions.
LBBD_MAP_SEEDS sets how many maps are tried.
"""

import os
import random
from collections import Counter
from itertools import groupby, pairwise, product
from unittest.mock import patch

import numpy as np
import pytest

from lbbd.analysis.streets import drives
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.maps.detours import Effort
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay
from tests.maps.hamlet import write_geojson

SIDE, BLOCK = 4, np.array([0.0036, 0.0036])  # in degrees, at the equator
# Height, width, length, weight and seats. The van and the truck each fit where the other does not.
SIZES = {"van": (2.9, 2.0, 6, 3, 8), "truck": (2.4, 2.4, 8, 9, 6), "coach": (3.6, 2.5, 12, 18, 50)}
LIMITS = [
    ({"maxheight": "8'6\""}, 0, 2.59),
    ({"maxheight": "3.2"}, 0, 3.2),
    ({"maxwidth": "2.2 m"}, 1, 2.2),
    ({"maxlength": "30 ft"}, 2, 9.14),
    ({"maxweight": "5 st"}, 3, 4.54),
    ({"bus": "no"}, 4, 8),
]
BARRIERS = [{"barrier": "bollard"}, {"barrier": "gate", "locked": "yes"}, {"ford": "yes"}]
RULES = ("barriers", "limits", "turns", "closures", "fire")


def degrees(spot):
    return (BLOCK * spot + (10, 0)).round(7).tolist()


def middle(street):
    return tuple(np.mean(street, axis=0).tolist())


class Town:
    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        grid = list(product(range(SIDE), repeat=2))
        pairs = [(a, b) for a in grid for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in grid]
        self.streets = [tuple(chance.sample(pair, 2)) for pair in pairs if chance.random() < 0.95]
        self.one_way = set(chance.sample(self.streets, 2))
        blocked, *limited = chance.sample(self.streets, 5)
        self.barriers = {blocked: chance.choice(BARRIERS)}
        # A limit is on the whole street, or on the node in its middle.
        self.limits = {street: (*chance.choice(LIMITS), chance.random() < 0.3) for street in limited}
        self.limits = {street: limit for street, limit in self.limits.items() if limit[1] < 4 or not limit[3]}
        self.turns = [turn for _ in range(chance.choice([0, 6, 12])) if (turn := self._turn())]
        self.closures = [
            (chance.choice(["", "a", "b"]), street, chance.uniform(0, 25), chance.random() < 0.5)
            for street in chance.sample([s for s in self.streets if s != blocked], 3)
        ]
        self.origin = np.array(middle(chance.choice([s for s in self.streets if s != blocked])))
        self.fire = {minute: minute / 40 for minute in (10, 20, 30)} if chance.random() < 0.7 else {}

    def beside(self, junction):
        return [a if b == junction else b for a, b in self.streets if junction in (a, b)]

    def street(self, a, b):
        return (a, b) if (a, b) in self.streets else (b, a)

    def _turn(self):
        run = list(self.random.sample(self.random.choice(self.streets), 2))
        for _ in range(self.random.choice([1, 1, 2, 3])):
            if not (onward := [junction for junction in self.beside(run[-1]) if junction not in run]):
                return None
            run.append(self.random.choice(onward))
        return self.random.choice(["no", "no", "only"]), run

    def write(self, folder, without):
        """The rule `without` is kept from the product."""
        (folder / "map.osm").write_text(self._osm(without))
        settings = "setting,value\nnetwork.file,map.osm\nmax_stops,9\n"
        if self.fire and without != "fire":
            corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
            rings = {t: [degrees(self.origin + r * c) for c in corners] for t, r in self.fire.items()}
            shapes = [
                ({"minutes": t}, {"type": "Polygon", "coordinates": [ring]}) for t, ring in rings.items()
            ]
            write_geojson(folder / "fire.geojson", shapes)
            settings += "fire.file,fire.geojson\nfire.buffer_m,10\n"
        spots = []
        for a, b in self.random.sample(self.streets, 6):
            along = np.add(a, np.subtract(b, a) * self.random.choice([0, 0.2, 0.7]))
            spots.append("{},{}".format(*degrees(along + 0.02)))
        fleet = [
            f"{name},9,{size[4]},{self.random.choice([20, 70])},H{self.random.randrange(2)},"
            f"{self.random.randrange(12)},0,{','.join(map(str, size[:4]))}"
            for name, size in SIZES.items()
        ]
        closures = [
            f"{scenario},Street {self.streets.index(street)},"
            + ("{},{}".format(*degrees(middle(street))) if by_point else ",")
            + f",{minute}"
            for scenario, street, minute, by_point in self.closures * (without != "closures")
        ]
        tables = {
            "settings": [settings],
            "areas": ["id,lon,lat,low", *(f"A{n},{spot},5" for n, spot in enumerate(spots[2:]))],
            "hospitals": ["id,lon,lat,high,low", *(f"H{n},{spot},9,9" for n, spot in enumerate(spots[:2]))],
            "vehicles": [
                "type,count,seats,speed_kmh,base,ready_at,load_minutes,height_m,width_m,length_m,weight_t",
                *fleet,
            ],
            "scenarios": ["id,travel_factor", "a,1", "b,1.6"],
            "closures": ["scenario,street,lon,lat,closes_at", *closures],
        }
        for name, rows in tables.items():
            (folder / f"{name}.csv").write_text("\n".join(rows))

    def _osm(self, without):
        def tagged(tags):
            return "".join(f"<tag k='{k}' v='{v.replace(chr(39), '&apos;')}'/>" for k, v in tags.items())

        ids, nodes, ways = {}, {}, []
        for number, street in enumerate(self.streets):
            tags = {
                "highway": "residential",
                "name": f"Street {number}",
                "maxspeed": str(20 + 7 * number % 40),
            }
            tags |= {"oneway": "yes"} if street in self.one_way else {"maxspeed:backward": "35"}
            nodes |= {end: {} for end in street}
            nodes[middle(street)] = dict(self.barriers.get(street, {}) if without != "barriers" else {})
            if street in self.limits and without != "limits":
                limit, _, _, on_node = self.limits[street]
                (nodes[middle(street)] if on_node else tags).update(limit)
            refs = [ids.setdefault(spot, len(ids) + 1) for spot in (street[0], middle(street), street[1])]
            listed = "".join(f"<nd ref='{ref}'/>" for ref in refs)
            ways.append(f"<way id='{number}'>{listed}{tagged(tags)}</way>")
        for number, (rule, run) in enumerate(self.turns * (without != "turns")):
            first, *via, last = (("way", self.streets.index(self.street(*pair))) for pair in pairwise(run))
            members = [("from", first), *(("via", m) for m in via or [("node", ids[run[1]])]), ("to", last)]
            listed = "".join(f"<member type='{t}' ref='{ref}' role='{role}'/>" for role, (t, ref) in members)
            tags = {"type": "restriction", "restriction": f"{rule}_straight_on"}
            ways.append(f"<relation id='{number}'>{listed}{tagged(tags)}</relation>")
        spots = [
            "<node id='{}' lon='{}' lat='{}'>{}</node>".format(ids[s], *degrees(s), tagged(t))
            for s, t in nodes.items()
        ]
        return f"<osm>{''.join(spots + ways)}</osm>"

    def is_barred(self, junctions):
        """Whether the last step of these is."""
        return any(
            junctions[-len(run) :] == run
            if rule == "no"
            else any(
                junctions[-n - 1 : -1] == run[:n] and junctions[-1] != run[n] for n in range(2, len(run))
            )
            for rule, run in self.turns
        )

    def breaches(self, drive, scenario):
        # The first and the last stretch are the places' own yards.
        spots, minutes = (np.array(drive.points)[1:-1] - (10, 0)) / BLOCK, drive.minutes[1:-1]
        stretches = []
        for (a, b), (start, end) in zip(pairwise(spots), pairwise(minutes), strict=True):
            if np.abs(b - a).max() < 1e-3:
                continue
            axis = int(np.abs(b - a).argmax())
            low = np.where(np.arange(2) == axis, np.floor((a + b) / 2), a.round()).astype(int)
            ends = [tuple(low.tolist()), tuple((low + np.eye(2, dtype=int)[axis]).tolist())]
            step = tuple(ends if b[axis] > a[axis] else ends[::-1])
            street = self.street(*step)
            assert street in self.streets
            assert np.abs(np.array([a, b])[:, 1 - axis] - low[1 - axis]).max() < 1e-3
            stretches.append((step, a[axis] - low[axis], b[axis] - low[axis]))
            if street in self.one_way and step != street:
                yield "one way"
            if any(
                s in ("", scenario) and street == shut and end > at + 1e-3 for s, shut, at, _ in self.closures
            ):
                yield "closures"
            for share in np.linspace(0, 1, 5):
                away, now = np.abs(a + share * (b - a) - self.origin).max(), start + share * (end - start)
                if any(now > minute + 1e-3 and away < reach for minute, reach in self.fire.items()):
                    yield "fire"
        junctions, reached = [], 0
        for step, parts in groupby(stretches, key=lambda stretch: stretch[0]):
            shares = [share for _, *ends in parts for share in ends]
            street, passes_middle = self.street(*step), min(shares) < 0.49 and max(shares) > 0.51
            if street in self.barriers and passes_middle:
                yield "barriers"
            if street in self.limits:
                _, what, most, on_node = self.limits[street]
                if SIZES[drive.visit.type][what] > most and (passes_middle or not on_node):
                    yield "limits"
            if junctions[-2:] == [step[1], step[0]]:
                if 0.01 < reached < 0.99:  # It never came to the junction.
                    junctions = []
                    if street not in self.barriers or abs(reached - 0.5) > 0.01:
                        yield "turning in the street"
                elif any(
                    self._can_go_on(junctions, onward) for onward in self.beside(step[0]) if onward != step[1]
                ):
                    yield "turning at a junction"
            junctions, reached = [*(junctions or step[:1]), step[1]], shares[-1]
            if self.is_barred(junctions):
                yield "turns"

    def _can_go_on(self, junctions, onward):
        return (onward, junctions[-1]) not in self.one_way and not self.is_barred([*junctions, onward])


def drive_at_random(folder, seed, without=None):
    """Counts the breaches, and the moves and detours that were judged."""
    town, found = Town(seed), Counter()
    town.write(folder, without)
    # Every other map is searched as a large one is: outward from the hospitals too, and in parts.
    with patch("lbbd.formats.maps.laying.plan_effort", return_value=Effort(8, every_link=seed % 2 == 0)):
        save_instance(load_instance(folder), folder / "stored.json")
    instance = load_instance(folder / "stored.json")
    routes = []
    for vehicle, _ in product(instance.vehicle_types, range(9)):
        stops = [vehicle.base]
        while len(stops) < 9 and (
            onward := sorted(instance.road_km.get(stops[-1], {}).keys() - set(vehicle.cannot_visit))
        ):
            stops.append(town.random.choice(onward))
        routes.append({"type": vehicle.id, "stops": [{"at": place} for place in stops]})
    scenarios = [{"id": name, "routes": routes} for name in "ab"]
    plan = Plan(instance="town", model=2, fleet=dict.fromkeys(SIZES, 9), shelters=(), scenarios=scenarios)
    for replayed in replay(instance, plan).scenarios:
        # A move that the product itself refuses is in no plan.
        refused = {(v.vehicle, v.stop) for v in replayed.violations if v.rule in ("closure", "deadline")}
        for drive in drives(instance, replayed):
            if (drive.visit.vehicle, drive.visit.stop) not in refused:
                assert drive.on_streets
                found.update(
                    [
                        "moves",
                        *["detours"] * bool(drive.visit.detour),
                        *set(town.breaches(drive, replayed.id)),
                    ]
                )
    return found


def test_no_route_breaks_a_rule_of_the_map(tmp_path):
    total, seeds = Counter(), int(os.environ.get("LBBD_MAP_SEEDS", "8"))
    for seed in range(seeds):
        total += drive_at_random(tmp_path, seed)
        assert total.keys() <= {"moves", "detours"}, f"seed {seed}"
    assert total["moves"] > 100 * seeds
    assert total["detours"] > 5 * seeds


@pytest.mark.parametrize("rule", RULES)
def test_the_judge_finds_each_rule_that_the_product_is_not_told(tmp_path, rule):
    assert any(drive_at_random(tmp_path, seed, without=rule)[rule] for seed in range(10))
