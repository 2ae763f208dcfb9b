"""`lbbd evaluate`: one choice on every scenario of an instance, and its neighbours on some of them."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from lbbd.analysis.causes import why_left_in
from lbbd.analysis.estimates import (
    EVALUATION,
    EXCERPT_INSTANCE,
    EXCERPT_PLAN,
    Evaluation,
    Option,
    Slowing,
    WorstScenario,
)
from lbbd.config import config_text
from lbbd.formats.atomic import write_atomically
from lbbd.formats.instances import save_instance
from lbbd.formats.plans import save_plan
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.problem.replay import replay_scenario
from lbbd.runs.checkpoint import fingerprint
from lbbd.runs.folder import CONFIG, PLAN
from lbbd.runs.logs import write_table
from lbbd.studies.batch import routes_text
from lbbd.studies.job import EvaluationJob
from lbbd.studies.neighbours import neighbours
from lbbd.studies.routing import Effort
from lbbd.studies.sheets import CAUGHT, Printed, try_sheets
from lbbd.studies.store import BATCHES, Store
from lbbd.studies.summary import first_stage_cost, option, plan_without_routes, risk_figures, worst_first
from lbbd.studies.workbench import OutOfTime, Workbench

ROWS = "evaluation.parquet"
OWN_FILES = (ROWS, EVALUATION, EXCERPT_INSTANCE, EXCERPT_PLAN, BATCHES, CAUGHT)

# Iterations of local search: shared by all the scenarios to route, and the least and most for each.
_ITERATIONS, _LEAST_ITERATIONS, _MOST_ITERATIONS = 300_000, 120, 3000
# With more scenarios than this, sampling error outweighs what a MIP would take off the cost.
_MOST_SOLVED_EXACTLY = 100
_EXACT_SECONDS, _LEAST_EXACT_SECONDS, _MOST_EXACT_SECONDS = 200.0, 1.0, 15.0
_WORST = 5
# Set aside from the time limit for writing the files, up to a share of it.
_ENDING_SECONDS, _ENDING_SECONDS_A_SCENARIO, _ENDING_SHARE = 2.0, 5e-4, 0.1


class Evaluator:
    """Works in a folder that the caller has claimed, and goes on from the batches that are there."""

    def __init__(
        self, job: EvaluationJob, folder: Path, slowing: Slowing | None, printed: Printed | None
    ) -> None:
        self._job, self._folder, self._slowing, self._printed = job, folder, slowing, printed
        self._ids = [scenario.id for scenario in job.instance.scenarios]
        settings = {key: getattr(job.settings, key) for key in ("model", "method", "seed", "gap")}
        identity = {
            "instance": self._fingerprint(),
            "fleet or shelters": job.choice,
            "effort": job.options.effort,
        }
        self._store = Store(folder, identity | settings)
        write_atomically(folder / CONFIG, config_text(job.config))
        self._others = neighbours(job.instance, job.choice) if job.options.trade_off else {}
        self._compared = self._scenarios_to_compare() if self._others else []
        self._effort = self._plan_effort()

    def run(self, bench: Workbench) -> Evaluation:
        job = self._job
        ending = _ENDING_SECONDS + _ENDING_SECONDS_A_SCENARIO * len(self._ids)
        bench.reserved_seconds = min(ending, _ENDING_SHARE * job.settings.time_limit)
        known = set(self._ids)
        starts = {s.id: routes_text(s) for s in job.plan.scenarios if s.id in known} if job.plan else {}
        try:
            rows = self._route(bench, job.choice, range(len(self._ids)), "routing", starts, hurry=True)
        except OutOfTime as error:
            raise OutOfTime(f"{error}; they are saved, so add --resume to go on") from None
        write_table(self._folder / ROWS, rows)
        self._save_plan(rows)
        self._save_excerpt(rows)
        # Saved twice, so that an interrupt during the trade-off leaves the main result whole.
        evaluation = self._save(self._summarise(rows, bench))
        options = tuple(self._trade_off(bench))
        if len(options) < 2:
            return evaluation
        return self._save(
            evaluation.model_copy(update={"trade_off": options, "trade_off_scenarios": len(self._compared)})
        )

    def _fingerprint(self) -> list[str]:
        """In parts, since a whole dump of thousands of scenarios takes much memory."""
        instance = self._job.instance
        parts = (instance.scenarios[first : first + 1000] for first in range(0, len(self._ids), 1000))
        return [fingerprint(instance.model_copy(update={"scenarios": part})) for part in parts]

    def _scenarios_to_compare(self) -> list[int]:
        """A random part of a sample is a sample. Any other list of scenarios must be taken whole."""
        numbers = np.random.default_rng(self._job.settings.seed).permutation(len(self._ids)).tolist()
        return sorted(numbers if self._job.confidence is None else numbers[: self._job.options.trade_off])

    def _plan_effort(self) -> Effort:
        settings, scale = self._job.settings, self._job.options.effort
        if settings.method != "certified":
            return Effort(scale=scale, policies=(settings.method,), search=False)
        routings = len(self._ids) + len(self._others) * len(self._compared)
        iterations = min(max(_ITERATIONS // routings, _LEAST_ITERATIONS), _MOST_ITERATIONS)
        gap = settings.gap if len(self._ids) <= _MOST_SOLVED_EXACTLY else None
        seconds = min(max(_EXACT_SECONDS / routings, _LEAST_EXACT_SECONDS), _MOST_EXACT_SECONDS)
        return Effort(iterations, scale, gap=gap, exact_seconds=seconds)

    def _route(
        self,
        bench: Workbench,
        choice: Choice,
        numbers: Sequence[int],
        label: str,
        starts: Mapping[str, str],
        *,
        hurry: bool = False,
    ) -> pa.Table:
        saved = self._store.saved(choice)
        missing = [number for number in numbers if self._ids[number] not in saved]
        done = len(numbers) - len(missing)
        instance, effort = self._job.instance, replace(self._effort, thorough=choice == self._job.choice)
        for batch in bench.evaluate(
            instance, choice, missing, effort, label, starts=starts, done=done, hurry=hurry
        ):
            self._store.add(choice, batch)
        return self._store.rows(choice, [self._ids[number] for number in numbers])

    def _trade_off(self, bench: Workbench) -> Iterator[Option]:
        """Each neighbour starts from the choice's routes, so that more of anything never looks worse."""
        job, ids = self._job, [self._ids[number] for number in self._compared]
        starts = dict(zip(ids, self._store.routes(job.choice, ids), strict=True))
        try:
            for label, choice in ({"as evaluated": job.choice} | self._others).items() if ids else ():
                rows = self._route(bench, choice, self._compared, f"trade-off: {label}", starts)
                yield option(job.instance, choice, rows, job.confidence, label)
        except OutOfTime:
            bench.display.warning("time_limit cut the trade-off short; add --resume to complete it")

    def _summarise(self, rows: pa.Table, bench: Workbench) -> Evaluation:
        job = self._job
        headline = dict(option(job.instance, job.choice, rows, job.confidence, ""))
        del headline["label"]
        if self._printed:
            headline |= try_sheets(job, self._printed, bench, self._effort, self._folder)
        else:  # An earlier command in this folder may have had `routes`.
            (self._folder / CAUGHT).unlink(missing_ok=True)
        return Evaluation(
            instance=job.instance.name,
            model=job.settings.model,
            scenarios=len(rows),
            confidence=job.confidence,
            **headline,
            **risk_figures(job.instance, rows, job.confidence),
            worst=tuple(self._explain(rows, number) for number in worst_first(rows)[:_WORST]),
            hurried=int((rows["effort"].to_numpy() < job.options.effort).sum()),
            slowing=self._slowing,
            start=job.instance.start,
            currency=job.instance.currency,
        )

    def _explain(self, rows: pa.Table, number: int) -> WorstScenario:
        instance, plan = self._job.instance, self._plan([number])
        scenario, row = instance.scenarios[number], rows.slice(number, 1).to_pylist()[0]
        causes = why_left_in(
            instance, plan, scenario, replay_scenario(instance, plan, scenario, plan.scenarios[0])
        )
        figures = {key: row[key] for key in ("cost", "left_high", "left_low", "least_left")}
        return WorstScenario(id=scenario.id, causes=tuple(causes), **figures)

    def _plan(self, numbers: Sequence[int]) -> Plan:
        job = self._job
        texts = self._store.routes(job.choice, [self._ids[number] for number in numbers])
        scenarios = tuple(map(ScenarioPlan.model_validate_json, texts))
        plan = plan_without_routes(job.instance, job.settings.model, job.choice)
        return plan.model_copy(update={"method": "evaluate", "status": "finished", "scenarios": scenarios})

    def _save(self, evaluation: Evaluation) -> Evaluation:
        write_atomically(self._folder / EVALUATION, evaluation.model_dump_json(indent=1))
        return evaluation

    def _save_plan(self, rows: pa.Table) -> None:
        """Written from the workers' text: as objects, millions of stops would fill the memory."""
        expected = float(rows["probability"].to_numpy() @ rows["cost"].to_numpy())
        objective = first_stage_cost(self._job.instance, self._job.choice) + expected
        plan = self._plan([]).model_copy(update={"objective": objective})
        head = plan.model_dump_json(exclude={"scenarios", "pinned_lower_bound", "risk"})
        content = io.BytesIO()
        content.write(f'{head.removesuffix("}")},"scenarios":['.encode())
        for number, text in enumerate(self._store.routes(self._job.choice, self._ids)):
            content.write(f"{',' if number else ''}\n{text}".encode())
        content.write(b"\n]}\n")
        write_atomically(self._folder / PLAN, content.getvalue())

    def _save_excerpt(self, rows: pa.Table) -> None:
        order = worst_first(rows)
        numbers = list(
            dict.fromkeys(order[:_WORST] + [order[len(order) * quarter // 4] for quarter in (1, 2, 3)])
        )
        instance = self._job.instance
        scenarios = tuple(
            instance.scenarios[n].model_copy(update={"probability": 1 / len(numbers)}) for n in numbers
        )
        save_instance(instance.model_copy(update={"scenarios": scenarios}), self._folder / EXCERPT_INSTANCE)
        save_plan(self._plan(numbers), self._folder / EXCERPT_PLAN)
