"""What a fire does to a scenario: its deadlines, its people and its beds."""

import math
import re
from collections import Counter
from typing import Any

from lbbd.formats.maps.files import listing
from lbbd.formats.maps.fires import Burn
from lbbd.formats.maps.network import Places
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.problem.consistency import did_you_mean
from lbbd.problem.fire import Fire, Forecast, stand_in, take_out

_THREAT_KM, _WIDEST_THREAT = 2.0, 100.0


def threat_metres(settings: MapSettings) -> float:
    km = settings.number("fire.threat_km", "km", 0, _WIDEST_THREAT)
    return 1000 * (_THREAT_KM if km is None else km)


def only_threatened(settings: MapSettings) -> bool:
    return settings.choice("fire.evacuate", {"all": "all", "threatened": "threatened"}) == "threatened"


class Effects:
    def __init__(self, document: dict[str, Any], places: Places, settings: MapSettings) -> None:
        self._labels = dict(zip(places.ids, places.labels, strict=True))
        self._areas, self._scenarios = places.ids[: places.areas], len(document["scenarios"])
        self._needs_deadlines = document.get("max_stops") is None
        self._keep_beds = self._kept(settings.text("fire.keep_beds"), places.ids[places.areas :])
        self._threat_m, self._some_stay = threat_metres(settings), only_threatened(settings)
        self._shelters = [str(shelter["id"]) for shelter in document["shelters"]]
        self._kinds = document.get("kinds", ())
        self._staying: Counter[str] = Counter()
        self._emptied: Counter[str] = Counter()
        self._defended: Counter[str] = Counter()
        self._spared: Counter[str] = Counter()
        self._lost_at_once: Counter[str] = Counter()
        self._outlasted: list[float] = []

    def apply(self, scenario: dict[str, Any], fire: Fire | None, burn: Burn | None) -> None:
        """Scenarios may share their parts, so those are replaced."""
        reaches, forecast = fire.reaches if fire else {}, burn.forecast if burn else Forecast()
        last, stand_ins, staying = forecast.ends or 0.0, {}, self._leave_unthreatened(scenario, burn)
        deadlines = scenario["deadline"] = dict(scenario.get("deadline") or {})
        for area in self._areas:
            if area in reaches:
                deadlines[area] = min(reaches[area], deadlines.get(area, reaches[area]))
                self._lost_at_once[area] += not reaches[area]
            elif area not in deadlines:
                self._spared[area] += area not in staying
                if self._needs_deadlines:
                    deadlines[area] = stand_ins[area] = stand_in(last)
        scenario["forecast"] = forecast.model_copy(
            update={"stand_ins": stand_ins, "staying": staying, "near": self._near(burn)}
        )
        if burn and any(area not in reaches and deadlines.get(area, math.inf) > last for area in self._areas):
            self._outlasted.append(last)
        # People who are not ready before the fire comes are left, which is no fault of the tables.
        if ready := scenario.get("ready"):
            scenario["ready"] = {area: min(at, reaches.get(area, at)) for area, at in ready.items()}
        beds = scenario["beds"] = dict(scenario["beds"])
        for place in [place for place in reaches if place not in deadlines]:
            (self._defended if place in self._keep_beds else self._emptied)[place] += 1
            if place in beds and place not in self._keep_beds:
                beds[place] = {}
        scenario["fire"] = fire

    def _near(self, burn: Burn | None) -> dict[str, float]:
        away = burn.away[len(burn.away) - len(self._shelters) :].tolist() if burn else []
        pairs = zip(self._shelters, away, strict=False)
        return {shelter: round(metres / 1000, 3) for shelter, metres in pairs if metres <= self._threat_m}

    def _leave_unthreatened(self, scenario: dict[str, Any], burn: Burn | None) -> dict[str, tuple[int, int]]:
        if not self._some_stay:
            return {}
        far = [area for n, area in enumerate(self._areas) if not (burn and burn.away[n] <= self._threat_m)]
        staying = take_out(scenario, far, self._kinds)
        self._staying.update(list(staying))
        return staying

    def report(self, notes: list[str]) -> None:
        reach = f"{self._threat_m / 1000:g} km (fire.threat_km)"
        for counts, before, after in (
            (
                self._emptied,
                "reaches",
                "; no beds count there, unless you list the site in fire.keep_beds",
            ),
            (
                self._defended,
                "reaches",
                "; the beds there count (fire.keep_beds) until the way in is lost",
            ),
            (
                self._lost_at_once,
                "has reached",
                " by the start, so nobody can be fetched there; check fire.start",
            ),
            (self._staying, f"stays over {reach} from", "; people there stay, and are to be watched"),
            (self._spared, "does not reach", " before its data ends, so the plan does not hurry there"),
        ):
            if named := [self._named(place, count) for place, count in counts.most_common() if count]:
                notes.append(f"fire: it {before} {listing(named, 20)}{after}")
        if self._outlasted:
            notes.append(
                f"fire: its data ends in minute {max(0, min(self._outlasted)):,.0f}, and nothing is taken to "
                "burn later, which errs on the unsafe side; to have everyone out by then, set areas.deadline"
            )

    def _named(self, place: str, count: int) -> str:
        return self._labels[place] + (
            f" ({count} of {self._scenarios} scenarios)" if self._scenarios > 1 else ""
        )

    def _kept(self, text: str, facilities: list[str]) -> set[str]:
        known = {key(name): place for place in facilities for name in (self._labels[place], place)}
        if key(text) not in known and key(text) in ("", "no", "none", "false", "all", "yes", "true"):
            return set(facilities) if key(text) in ("all", "yes", "true") else set()
        names = (
            [text] if key(text) in known else [n.strip() for n in re.split(";" if ";" in text else ",", text)]
        )
        for name in names:
            if name and key(name) not in known:
                hint = did_you_mean(name, [self._labels[place] for place in facilities])
                raise refused("fire.keep_beds", f"{name!r} is no hospital or shelter{hint}")
        return {known[key(name)] for name in names if name}
