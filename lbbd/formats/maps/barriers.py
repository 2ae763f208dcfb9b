"""What stops vehicles along the streets, and the notes that say so."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from lbbd.formats.maps.classes import NOWHERE, Line, Marks
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.names import plain_name
from lbbd.formats.maps.projections import Box
from lbbd.formats.maps.settings import MapSettings, refused
from lbbd.problem.consistency import did_you_mean

Step = tuple[Hashable, Hashable]
_MOST_REASONS, _MOST_STREETS = 12, 5


def with_barriers(line: Line, marks: Marks) -> Iterator[Line]:
    """Each barrier becomes a line of no length on each side of its node, so a vehicle can drive up to it."""
    stops = [n for n, key in enumerate(line.keys) if key in marks.barriers and any(marks.barriers[key][:2])]
    if not stops:
        yield line
        return
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line.points, axis=0).T))) + 1e-15 * np.arange(
        len(line.keys)
    )
    for first, last in pairwise(sorted({0, *stops, len(line.keys) - 1})):
        keys = list(line.keys[first : last + 1])
        for end, n, beside in ((0, first, first + 1), (-1, last, last - 1)):
            if n in stops:
                keys[end] = (
                    line.keys[n],
                    tuple(line.points[beside]) if line.keys[beside] is None else line.keys[beside],
                )
                shut, limits, _ = marks.barriers[line.keys[n]]
                ends = [keys[end], line.keys[n]] if end else [line.keys[n], keys[end]]
                across = line._replace(points=[line.points[n]] * 2, keys=ends, metres=None, doors=NOWHERE)
                yield across._replace(shut=line.shut or shut, limits=limits)
        metres = line.metres and line.metres * float((along[last] - along[first]) / along[-1])
        yield line._replace(points=line.points[first : last + 1], keys=keys, metres=metres)


def steps_of(run: Sequence[Hashable], marks: Marks) -> list[Step]:
    """From key to key along a run of the file's nodes, by way of the lines that its barriers became."""
    keys = []
    for here, there in pairwise(run):
        sides = [
            (a, b) if any(marks.barriers.get(a, ())[:2]) else a for a, b in ((here, there), (there, here))
        ]
        keys += [*sides, there]
    # A barrier at either end is no part of the run: those who stop short of it are bound too.
    return [(a, b) for a, b in pairwise(keys[:-1]) if a != b]


def opened(lines: Sequence[Line], settings: MapSettings) -> list[Line]:
    """The planner may know better than the map: they hold the key, or the ford is dry. Sizes still count."""

    def words(line: Line) -> list[str]:
        return [*line.names, line.shut, *line.shut.split("=")]

    wanted = {
        plain_name(word): word.strip() for word in settings.text("network.open").split(";") if word.strip()
    }
    known = {word for line in lines if line.shut or line.limits for word in words(line)}
    for name in wanted.keys() - set(map(plain_name, known)):
        hint = (
            did_you_mean(wanted[name], known) or "; give names or reasons from the notes, with ; between them"
        )
        raise refused("network.open", f"nothing that is shut is called {wanted[name]!r}{hint}")
    return [
        line._replace(shut="", limits=line.limits and line.limits._replace(seats=np.inf))
        if wanted and (line.shut or line.limits) and wanted.keys() & map(plain_name, words(line))
        else line
        for line in lines
    ]


def label(names: Sequence[str], point: Sequence[float]) -> str:
    return names[0][:60] if names else f"a road at {point[1]:.5f}, {point[0]:.5f}"


def note_obstacles(lines: Sequence[Line], marks: Marks, box: Box, notes: list[str]) -> None:
    """Streets that have names come first, and then those nearest to the middle of the places."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    gates = {key for key, passage in marks.barriers.items() if passage.gate}
    shut = [line for line in lines if line.shut]
    found: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for line in sorted(
        shut, key=lambda line: (not line.names, abs(line.points[0][0] - x) + abs(line.points[0][1] - y))
    ):
        found[line.shut][label(line.names, line.points[0])] = None
    reasons = [f"{listing(list(names), _MOST_STREETS)} ({reason})" for reason, names in found.items()]
    if reasons:
        more = f"; and others for {len(reasons) - _MOST_REASONS} more reasons" * (
            len(reasons) > _MOST_REASONS
        )
        notes.append(
            f"network: shut, wholly or at some point: {'; '.join(reasons[:_MOST_REASONS])}{more}; "
            "to drive one, put its name or the reason in network.open"
        )
    gated = [line for line in lines if gates and not line.shut and not gates.isdisjoint(line.keys)]
    if names := dict.fromkeys(label(g.names, g.points[0]) for g in sorted(gated, key=lambda g: not g.names)):
        notes.append(
            f"network: assumed that the gates can be opened on {listing(list(names), _MOST_STREETS)}; "
            "if one cannot, list it in closures"
        )
