"""What the case studies share: a plan on the streets, beside one on straight lines that is driven on them."""

import argparse
import csv
import statistics
from pathlib import Path

import lbbd

HEADINGS = [
    "Start",
    "On the streets: fleet",
    "left",
    "cost",
    "gap",
    "On straight lines: fleet",
    "left",
    "cost",
    "Its routes that fail",
    "people they strand",
    "Its fleet, routed afresh: left",
]


def parse_arguments(description, starts):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with the data")
    parser.add_argument("--out", type=Path, required=True, help="a new folder, for the tables and the runs")
    parser.add_argument("--starts", nargs="+", default=starts, help="when the vehicles set out")
    parser.add_argument("--seconds", type=float, default=20, help="for each solve")
    return parser.parse_args()


def find(folder, name):
    if (path := min(folder.rglob(name), key=lambda found: len(found.parts), default=None)) is None:
        raise SystemExit(f"{folder} holds no {name}")
    return path.resolve()


def write_tables(folder, settings, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    tables["settings"] = [{"setting": name, "value": value} for name, value in settings.items()]
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)


def compare(arguments, settings_at, **tables):
    """`settings_at(start)` gives the settings. Straight lines get the same, bar the streets."""
    rows = [HEADINGS, ["---"] * len(HEADINGS)]
    for start in arguments.starts:
        folder, settings = arguments.out / start.replace(":", ""), settings_at(start)
        straight = {name: value for name, value in settings.items() if not name.startswith("network.")}
        streets, plan = solved(folder / "streets", settings, tables, arguments.seconds)
        lines, naive = solved(folder / "straight", straight, tables, arguments.seconds)
        options = {"executor": "serial", "trade_off": 0}
        afresh = lbbd.evaluate(streets, naive, options=options)
        caught = stranded(streets, naive)
        rows.append(
            [
                start,
                *summary(streets, plan),
                "none proven" if plan.gap is None else f"{plan.gap:.1%}",
                *summary(lines, naive),
                f"{len(caught)} of {len(naive.scenarios[0].routes)}",
                sum(caught),
                round(afresh.left.value),
            ]
        )
    print(*("| " + " | ".join(map(str, row)) + " |" for row in rows), sep="\n")
    ratios = [km / lines.road_km[a][b] for a, row in streets.road_km.items() for b, km in row.items()]
    print(
        f"The streets are from {min(ratios):.2f} to {max(ratios):.2f} times as long as the estimates; "
        f"the median is {statistics.median(ratios):.2f}."
    )


def solved(folder, settings, tables, seconds):
    write_tables(folder / "tables", settings, **tables)
    instance = lbbd.load_instance(folder / "tables")
    return instance, lbbd.solve(instance, time_limit=seconds, executor="serial", out=folder / "run")


def summary(instance, plan):
    waiting = sum(count.high + count.low for count in instance.scenarios[0].people.values())
    fleet = ", ".join(f"{kind} {count}" for kind, count in plan.fleet.items() if count)
    return fleet, waiting - fetched(instance, plan.scenarios[0].routes), f"{plan.objective:,.0f}"


def fetched(instance, routes):
    areas = {area.id for area in instance.areas}
    return sum(stop.high + stop.low for route in routes for stop in route.stops if stop.at in areas)


def stranded(instance, plan):
    """For each route that misses a deadline or finds every way closed, those it has yet to deliver then."""
    first_fault = {}
    for fault in lbbd.check(instance, plan):
        if fault.rule in ("deadline", "closure", "link"):
            first_fault[fault.vehicle] = min(fault.stop, first_fault.get(fault.vehicle, fault.stop))
    areas, routes = {area.id for area in instance.areas}, plan.scenarios[0].routes
    return [
        sum(stop.high + stop.low for stop in routes[vehicle - 1].stops[first:] if stop.at not in areas)
        for vehicle, first in first_fault.items()
    ]
