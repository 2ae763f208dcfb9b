"""How long a large map takes to load, and what its detours cost the solver. The city is made up.

    python benchmarks/city.py --out runs/city           # 400 places, 20 fires, 50,000 junctions
    python benchmarks/city.py --out runs/pair --pair    # 20 areas and 10 fires, with and without detours

OUT/tables gets the tables, the streets and the fires. With --pair, OUT also gets with-detours.json and
without-detours.json, which differ in nothing else, for `lbbd solve` to prove its gaps on.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from case_study import write_tables
from pyproj import Transformer
from rasterio.transform import from_origin

import lbbd

CRS, EAST, NORTH = "EPSG:32610", 600_000, 4_300_000
SIDE_KM, CELL_METRES = 30, 30
# Areas lie in the middle and the east. Fires come from the east, and end before the sites in the west.
SITES_KM, AREAS_KM, FIRE_STOPS_KM = (0.5, 5), (13, 25), 7
MISSING_SHARE, ONE_WAY_SHARE, MAIN_EVERY = 0.15, 0.05, 12
VEHICLES = [
    {"type": "ambulance", "capacity": 1, "speed_kmh": 60, "carries": "both", "base": "H1",
     "activation_cost": 150, "cost_per_minute": 1},
    {"type": "bus", "capacity": 20, "speed_kmh": 50, "carries": "low", "base": "S1", "activation_cost": 250,
     "cost_per_minute": 2},
]  # fmt: skip


class Size(NamedTuple):
    across: int  # junctions
    areas: int
    hospitals: int
    shelters: int
    fires: int
    people: float  # at the median area


LARGE, SMALL, SHIRE = Size(224, 380, 8, 12, 20, 3), Size(60, 20, 6, 5, 10, 36), Size(60, 55, 4, 6, 6, 12)
# In a shire, a road is slow for so many minutes before it closes, and a few areas have only so many in all.
SMOKE_MINUTES, SLOWDOWN, TIGHT_AREAS, TIGHT_MINUTES = 60, 0.5, 3, 60


def degrees(km):
    to_degrees = Transformer.from_crs(CRS, 4326, always_xy=True)
    return np.column_stack(to_degrees.transform(EAST + 1000 * km[:, 0], NORTH + 1000 * km[:, 1])).round(6)


def write_streets(path, across, random):
    """A shaken grid with gaps, as OpenStreetMap XML. Returns its junctions, in km."""
    grid = np.arange(across**2).reshape(across, across)
    km = (np.column_stack(np.divmod(grid.ravel(), across)) + random.uniform(0.2, 0.8, (grid.size, 2))) * (
        SIDE_KM / across
    )
    lines = [f'<node id="{n}" lon="{lon}" lat="{lat}"/>' for n, (lon, lat) in enumerate(degrees(km))]
    for word, rows in (("Avenue", grid), ("Street", grid.T)):
        for number, row in enumerate(rows):
            is_main = number % MAIN_EVERY == MAIN_EVERY // 2
            for start, end, chance in zip(row[:-1], row[1:], random.random(across - 1), strict=True):
                tags = {"highway": "secondary" if is_main else "residential", "name": f"{word} {number}"}
                if not is_main and chance < MISSING_SHARE:
                    continue
                if not is_main and chance > 1 - ONE_WAY_SHARE:
                    tags["oneway"] = "yes"
                listed = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
                lines.append(f'<way id="{len(lines)}"><nd ref="{start}"/><nd ref="{end}"/>{listed}</way>')
    path.write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))
    return km


def write_fire(path, random):
    """A front from the east, and a spot fire between the areas and the sites, which is what cuts roads."""
    cells = SIDE_KM * 1000 // CELL_METRES
    x = (np.arange(cells) + 0.5) * CELL_METRES / 1000
    y = x[::-1, None]
    front = np.hypot(x - 44, (y - random.uniform(5, 25)) * 1.2) * random.uniform(11, 14)
    spot = np.hypot(x - random.uniform(8, 11), (y - random.uniform(8, 22)) / 3) * 90 + random.uniform(20, 90)
    minutes = np.where(x > FIRE_STOPS_KM, np.minimum(front, spot), -9999).astype(np.float32)
    transform = from_origin(EAST, NORTH + 1000 * SIDE_KM, CELL_METRES, CELL_METRES)
    layout = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(path, "w", crs=CRS, transform=transform, **layout) as raster:
        raster.write(minutes, 1)


def write_city(folder, size, seed):
    random = np.random.default_rng(seed)
    (folder / "fires").mkdir(parents=True, exist_ok=True)
    km = write_streets(folder / "streets.osm", size.across, random)
    for number in range(1, size.fires + 1):
        write_fire(folder / "fires" / f"fire{number}.tif", random)

    def places(letter, count, band):
        inside = km[(km[:, 0] > band[0]) & (km[:, 0] < band[1]) & (np.abs(km[:, 1] - SIDE_KM / 2) < 11)]
        spots = degrees(random.choice(inside, count, replace=False) + 0.02)
        return [{"id": f"{letter}{n}", "lat": lat, "lon": lon} for n, (lon, lat) in enumerate(spots, 1)]

    low = np.ceil(random.lognormal(np.log(size.people), 0.7, size.areas)).astype(int)
    high = random.binomial(low, 0.05)
    beds = {"high": 3 * high.sum() // size.hospitals + 1, "low": 25}
    shelter = {"low": 2 * low.sum() // size.shelters, "opening_cost": 800}
    areas = zip(places("A", size.areas, AREAS_KM), high, low, strict=True)
    write_tables(
        folder,
        {"name": "city", "network.file": "streets.osm", "fire.file": "fires", "fire.units": "minutes"},
        areas=[area | {"high": urgent, "low": others} for area, urgent, others in areas],
        hospitals=[place | beds for place in places("H", size.hospitals, SITES_KM)],
        shelters=[place | shelter for place in places("S", size.shelters, SITES_KM)],
        vehicles=[vehicle_type | {"available": 30} for vehicle_type in VEHICLES],
    )


def shire(seed):
    """A town of 65 places on streets, with slow and closing roads and a few very tight deadlines."""
    with tempfile.TemporaryDirectory() as folder:
        write_city(Path(folder), SHIRE, seed)
        data = lbbd.load_instance(folder).model_dump(by_alias=True)
    random = np.random.default_rng([seed, 1])
    for scenario in data["scenarios"]:
        tight = random.choice([area["id"] for area in data["areas"]], TIGHT_AREAS, replace=False)
        scenario["deadline"] |= dict.fromkeys(tight.tolist(), TIGHT_MINUTES)
        scenario["slowdown"] = SLOWDOWN
        for road in scenario["roads"]:
            road["slows_at"] = max(0, road["closes_at"] - SMOKE_MINUTES)
    return lbbd.build_instance(data)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--pair", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    size, tables = SMALL if arguments.pair else LARGE, arguments.out / "tables"
    # In a process of its own, so that its memory is not counted.
    writer = multiprocessing.Process(target=write_city, args=(tables, size, arguments.seed))
    writer.start()
    writer.join()

    began = time.process_time()
    instance = lbbd.load_instance(tables)
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    roads = [road for scenario in instance.scenarios for road in scenario.roads]
    print(
        f"{len(instance.places)} places, {len(instance.scenarios)} fires, {size.across**2:,} junctions: "
        f"{len(roads):,} closures and {sum(len(road.detours) for road in roads):,} detours "
        f"in {seconds:.1f} processor seconds and {peak / 1e6:.2f} GB"
    )
    if arguments.pair:
        lbbd.save_instance(instance, arguments.out / "with-detours.json")
        data = instance.model_dump(by_alias=True)
        for scenario in data["scenarios"]:
            scenario["roads"] = [road | {"detours": []} for road in scenario["roads"]]
        lbbd.save_instance(lbbd.build_instance(data), arguments.out / "without-detours.json")


if __name__ == "__main__":
    main()
