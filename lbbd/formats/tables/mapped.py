"""The hand-over to the street map and the fires that the settings name."""

import os
import re
from collections.abc import Collection
from typing import Any

from lbbd.formats.maps.hook import FIRE_FILE, apply_map
from lbbd.formats.maps.names import CLOSURES, Closure
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.links import Pair
from lbbd.formats.tables.sources import Sources
from lbbd.formats.tables.table import Table


def fire_files(scenarios: Table, sources: Sources) -> list[dict[str, str]]:
    """For each row, the fire that it names. Under the bare header `fire`, people also describe one."""
    files = []
    for row in scenarios:
        name = row["fire"].text if row["fire"].given else ""
        exists = os.path.exists(sources.folder / name)  # noqa: PTH110 (Path's raises on a name too long)
        if key(scenarios.title("fire")) == "fire" and not (exists or re.search(r"[/\\]|\.\w+$", name)):
            scenarios.note_case("no file or folder is called", name, ", so it is taken as a remark")
            name = ""
        sources.set_aside(name)
        files.append({FIRE_FILE: name} if name else {})
    return files


def add_map(document: dict[str, Any], sources: Sources, no_link: Collection[Pair]) -> None:
    """`no_link` are the pairs that the planner ruled out, which the map must not join again."""
    findings = sources.findings
    if not sources.options.maps and not any(FIRE_FILE in scenario for scenario in document["scenarios"]):
        return
    findings.stop_if_failed()
    for scenario in document["scenarios"]:
        if closures := [road for road in scenario["roads"] if isinstance(road, Closure)]:
            scenario[CLOSURES], scenario["roads"] = closures, scenario["roads"][: -len(closures)]
    listed = {(road["from"], road["to"]) for s in document["scenarios"] for road in s["roads"]}
    count = len(document["scenarios"])
    zone = findings.start.zone if findings.start else ""
    for name in apply_map(document, sources.options.maps, sources.folder, findings.notes, zone):
        sources.set_aside(name)
    if len(document["scenarios"]) != count:  # Their numbers no longer lead to their rows.
        findings.origins = {at: where for at, where in findings.origins.items() if at[0] != "scenarios"}
    for origin, to in no_link:
        document["road_km"].get(origin, {}).pop(to, None)
    if unlinked := set(no_link) - listed:
        for scenario in document["scenarios"]:
            scenario["roads"] = [road for road in scenario["roads"] if _ends(road) not in unlinked]


def _ends(road: Any) -> Pair:
    return (road["from"], road["to"]) if isinstance(road, dict) else (road.origin, road.to)
