"""OpenStreetMap's turn restrictions, as runs of nodes that are never driven in that order."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from lbbd.formats.maps.files import listing
from lbbd.formats.maps.tags import Tags, values

Run = tuple[Hashable, ...]
Ways = Mapping[Hashable, Sequence[Hashable]]
# The ways suit vans and coaches alike, so a rule for any of them holds, and at all hours.
_VEHICLES = "motorcar|motor_vehicle|vehicle|bus|psv|coach|tourist_bus|minibus|hgv|goods"
_OURS = f"restriction(:({_VEHICLES}))?(:conditional)?"


class Relation(NamedTuple):
    id: Hashable
    tags: Tags
    members: Sequence[tuple[str, str, Hashable]]  # its role, n for a node or w for a way, and its id

    def having(self, role: str, letter: str) -> list[Hashable]:
        return [member[2] for member in self.members if member[:2] == (role, letter)]


def barred_turns(relations: Sequence[Relation], ways: Ways, notes: list[str]) -> list[Run]:
    ruled = [(relation, rules) for relation in relations if (rules := _rules(relation.tags))]
    read = [(relation, rules, list(_approaches(relation, ways))) for relation, rules in ruled]
    neighbours: dict[Hashable, set[Hashable]] = {
        n: set() for *_, runs in read for run in runs for n in run[1:]
    }
    for nodes in ways.values() if neighbours else ():
        for node in neighbours.keys() & nodes:
            neighbours[node].update(_beside(node, nodes))
    barred: list[Run] = []
    unclear = []
    for relation, rules, approaches in read:
        exits = {run: _exits(relation, rules, run, ways) for run in approaches}
        if not any(exits.values()) and all(m[2] in ways for m in relation.members if m[1] == "w"):
            unclear.append(str(relation.id))
            continue
        for run, onward in exits.items():
            if any(rule.startswith("no_") for rule in rules):
                barred += [(*run, node) for node in onward]
            if any(rule.startswith("only_") for rule in rules):
                for n in range(2, len(run) + 1):
                    barred += [
                        (*run[:n], node) for node in neighbours[run[n - 1]] - set(run[n : n + 1] or onward)
                    ]
    if unclear:
        notes.append(
            f"network: these turn restrictions are not heeded, since their ways do not meet: relation "
            f"{listing(unclear)}; mend them in the map"
        )
    return barred


def _rules(tags: Tags) -> set[str]:
    exempt = values({"except": tags.get("except", "").replace(",", ";")}, "except")
    if exempt & {"motor_vehicle", "vehicle"} or ("motorcar" in exempt and exempt & {"psv", "bus"}):
        return set()
    texts = [
        text for name, text in tags.items() if re.fullmatch(_OURS, name) and re.fullmatch(_OURS, tags["type"])
    ]
    return {rule for text in texts for rule in re.findall(r"\b(?:no|only)_\w+", text) if "on_red" not in rule}


def _beside(node: Hashable, nodes: Sequence[Hashable]) -> list[Hashable]:
    return [a if b == node else b for a, b in pairwise(nodes) if node in (a, b) and a != b]


def _approaches(relation: Relation, ways: Ways) -> Iterator[Run]:
    """From the last node before the junction to the last node of it."""
    via = [ways.get(way, ()) for way in relation.having("via", "w")]
    onto = {node for way in relation.having("to", "w") for node in ways.get(way, ())}
    for nodes in (ways.get(way, ()) for way in relation.having("from", "w")):
        starts = relation.having("via", "n")
        if not starts:  # Without any via, the junction is where the two ways meet.
            ends = {end for way in via for end in (*way[:1], *way[-1:])} if via else onto
            starts = [node for node in dict.fromkeys(nodes) if node in ends]
        for start in starts:
            if through := _chained(start, via):
                yield from ((node, *through) for node in _beside(start, nodes))


def _chained(start: Hashable, ways: Sequence[Sequence[Hashable]]) -> list[Hashable]:
    """The nodes of all the ways, end to end from `start`; none if they do not join up."""
    nodes, left = [start], list(ways)
    while left:
        if not (way := next((way for way in left if way and nodes[-1] in (way[0], way[-1])), None)):
            return []
        left.remove(way)
        nodes += way[1:] if way[0] == nodes[-1] else way[-2::-1]
    return nodes


def _exits(relation: Relation, rules: set[str], run: Run, ways: Ways) -> list[Hashable]:
    onward = [node for way in relation.having("to", "w") for node in _beside(run[-1], ways.get(way, ()))]
    # On a way that runs through the junction, a ban on turning round is none on driving on.
    is_u_turn = run[-2] in onward and all(rule.endswith("u_turn") for rule in rules)
    return [run[-2]] if is_u_turn else onward
