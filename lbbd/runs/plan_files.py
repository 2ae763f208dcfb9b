"""plan.json and stops.parquet, put together from parts that are encoded once for each scenario's routes."""

import json
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from lbbd.formats.atomic import write_atomically
from lbbd.formats.json_text import write_json
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.problem.replay import Replay, ScenarioReplay
from lbbd.runs.folder import PLAN
from lbbd.runs.logs import write_table
from lbbd.runs.schemas import STOPS

_ALWAYS_WRITTEN = ("objective", "lower_bound")


class _Encoded(NamedTuple):
    listed: ScenarioPlan
    text: str
    stops: pa.RecordBatch


class PlanFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._encoded: dict[str, _Encoded] = {}
        self._stops_are_stale = True

    def encode(self, listed: ScenarioPlan, replay: ScenarioReplay) -> _Encoded:
        if listed.id not in self._encoded or self._encoded[listed.id].listed is not listed:
            content = {"id": listed.id, "routes": []} | listed.model_dump(mode="json", exclude_defaults=True)
            columns = {name: [getattr(visit, name) for visit in replay.visits] for name in STOPS.names[1:]}
            stops = pa.record_batch({"scenario": [listed.id] * len(replay.visits), **columns}, schema=STOPS)
            self._encoded[listed.id] = _Encoded(listed, json.dumps(content, ensure_ascii=False), stops)
            self._stops_are_stale = True
        return self._encoded[listed.id]

    def save(self, plan: Plan, replay: Replay) -> None:
        """plan.json is just as `save_plan` writes it."""
        parts = list(map(self.encode, plan.scenarios, replay.scenarios))
        if self._stops_are_stale:
            write_table(
                self._folder / "stops.parquet", pa.Table.from_batches([p.stops for p in parts], STOPS)
            )
            self._stops_are_stale = False
        fields = plan.model_dump(mode="json", exclude={"scenarios"})
        head = write_json({k: v for k, v in fields.items() if v is not None or k in _ALWAYS_WRITTEN})
        scenarios = ",\n  ".join(part.text for part in parts)
        opening = head.removesuffix("\n}\n")
        write_atomically(self._folder / PLAN, f'{opening},\n "scenarios": [\n  {scenarios}\n ]\n}}\n')
