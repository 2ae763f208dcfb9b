"""The variables of one stop of one vehicle."""

from dataclasses import dataclass, field

from lbbd.subproblems.stop_mip.arcs import Arc

Terms = list[tuple[int, float]]


@dataclass
class Stop:
    """With those of the move that leads to it. Times are on the vehicle's clock, 0 at its `ready_at`."""

    latest: float  # arrival
    clock: int  # AT
    moves: list[tuple[int, Arc]] = field(default_factory=list)  # VT and RS
    counts: dict[tuple[int, int], int] = field(default_factory=dict)  # GI and GO, by place and kind
    serves: dict[int, int] = field(default_factory=dict)  # PU and DO, by place, where they are needed
    aboard: dict[int, int] = field(default_factory=dict)  # PV, by kind
    service: Terms = field(default_factory=list)  # the minutes of loading or unloading
    own_minutes: Terms = field(default_factory=list)  # those that each person adds
    most_own_minutes: float = 0.0
    soonest: dict[int, float] = field(default_factory=dict)  # arrival, by place
    wait: int | None = None  # the minutes until people are ready, if they may not be
    latest_ready: float = 0.0

    def serving(self, place: int) -> list[int]:
        """Variables that add up to 1 if anyone boards or alights at `place`, provided that time matters."""
        if place in self.serves:
            return [self.serves[place]]
        return [count for (at, _), count in self.counts.items() if at == place]

    @property
    def places_served(self) -> list[int]:
        return list(dict.fromkeys(place for place, _ in self.counts))

    @property
    def leaves(self) -> Terms:
        """Terms that add up to the minute of departure."""
        return [
            (self.clock, 1.0),
            *self.service,
            *self.own_minutes,
            *([] if self.wait is None else [(self.wait, 1.0)]),
        ]

    @property
    def latest_departure(self) -> float:
        longest_service = max((minutes for _, minutes in self.service), default=0.0)
        return max(self.latest, self.latest_ready) + longest_service + self.most_own_minutes
