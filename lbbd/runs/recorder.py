"""The observers that turn what a run does into warnings and files."""

import contextlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from lbbd.analysis.changes import changes_table
from lbbd.config import config_text
from lbbd.execution.tasks import Outcome, Task
from lbbd.formats.atomic import write_atomically
from lbbd.formats.baselines import Baseline, load_baselines, save_baselines
from lbbd.formats.instances import save_instance
from lbbd.master.cuts import CutRecord
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Plan, ScenarioPlan, minimised_and_proven
from lbbd.problem.replay import Replay, ScenarioReplay
from lbbd.runs import checkpoint as checkpoints
from lbbd.runs import folder as names
from lbbd.runs.failures import describe_failure, has_failed, save_failure
from lbbd.runs.job import Job
from lbbd.runs.logs import Log
from lbbd.runs.plan_files import PlanFiles
from lbbd.runs.schemas import GROWING
from lbbd.search.observer import Iteration, Observer, Progress, Standing

_FLUSH_SECONDS = 0.5
_CHECKPOINT_SECONDS = 10.0
_CHECKPOINT_SHARE = 0.02
# A larger instance has so many distances that its copy is written while the search starts.
_PLACES_COPIED_FIRST = 300
# A fault in every task would otherwise fill the screen and the disk.
_FAILURES_TOLD = 10


class Watcher(Observer):
    """Passes progress and warnings on to a display, and warns of failed tasks. It writes nothing."""

    def __init__(self, display: Observer, job: Job) -> None:
        self._display, self._job = display, job
        self.failures = 0
        self.on_progress: Callable[[Progress], None] = lambda _: None
        self.people_left = False

    def open(self, standing: Standing) -> None:
        """Called before the search, with what it begins from."""

    def close(self) -> None: ...

    def progress(self, progress: Progress) -> None:
        self._display.progress(progress)
        self.on_progress(progress)

    def plan_found(self, plan: Plan, replay: Replay, standing: Standing) -> None:
        self.people_left = any(scenario.left for scenario in replay.scenarios)

    def warning(self, message: str) -> None:
        self._display.warning(message)

    def task_ended(self, seconds: float, outcome: Outcome) -> None:
        if not has_failed(outcome):
            return
        self.failures += 1
        if self.failures <= _FAILURES_TOLD:
            self.warning(self._tell_failure(outcome))
        elif self.failures == _FAILURES_TOLD + 1:
            self.warning("more tasks have failed; from now on they are only counted and logged")

    def _tell_failure(self, outcome: Outcome) -> str:
        return describe_failure(outcome, self._scenario_id(outcome.task.scenario))

    def _scenario_id(self, scenario: int | None) -> str | None:
        return None if scenario is None else self._job.instance.scenarios[scenario].id


class Recorder(Watcher):
    """Also keeps a run's folder up to date, so that a kill at any moment leaves it fit to resume."""

    def __init__(
        self,
        display: Observer,
        job: Job,
        folder: Path,
        fingerprint: str,
        earlier: checkpoints.Checkpoint | None,
    ) -> None:
        super().__init__(display, job)
        self._folder, self._fingerprint = folder, fingerprint
        self._session = earlier.session + 1 if earlier else 1
        self._offset = earlier.seconds if earlier else 0.0
        self._logs: dict[str, Log] = {}
        self._baselines: dict[str, Baseline] = {}
        self._values: WeakKeyDictionary[Task, Any] = WeakKeyDictionary()
        self._plan_files = PlanFiles(folder)
        self._copying: Future[None] | None = None
        self._best: dict[str, float | None] = {"best_cost": None, "best_bound": None}
        self._next_flush = self._next_checkpoint = 0.0

    def open(self, standing: Standing) -> None:
        # The checkpoint comes first: a folder with any other file of ours can then be resumed.
        self._save_checkpoint(standing)
        write_atomically(self._folder / names.CONFIG, config_text(self._job.config))
        if self._job.revision:
            write_atomically(self._folder / names.REVISION, self._job.revision.model_dump_json())
        if not (self._folder / names.INSTANCE).exists():
            if self._job.notes:
                write_atomically(self._folder / names.ASSUMPTIONS, "\n".join([*self._job.notes, ""]))
            copier = ThreadPoolExecutor(1, "lbbd-instance")
            self._copying = copier.submit(save_instance, self._job.instance, self._folder / names.INSTANCE)
            copier.shutdown(wait=False)
            if len(self._job.instance.places) <= _PLACES_COPIED_FIRST or self._job.revision:
                self._await_copy()
        # An earlier session's report would describe a plan that is no longer the folder's.
        for name in (names.REPORT, names.DRIVERS):
            (self._folder / name).unlink(missing_ok=True)
        self._baselines = load_baselines(self._folder / names.BASELINES)
        self._logs = {name: Log(self._folder, name, schema) for name, schema in GROWING.items()}
        self._offset = max(self._offset, *(log.latest for log in self._logs.values()))

    def close(self) -> None:
        with contextlib.ExitStack() as stack:
            for log in self._logs.values():
                stack.callback(log.close)
            self._await_copy()

    def progress(self, progress: Progress) -> None:
        super().progress(progress)
        if time.monotonic() >= self._next_flush:
            self._flush()

    def standing(self, standing: Standing) -> None:
        # A search may work long without a better plan; that work is saved too.
        if time.monotonic() >= self._next_checkpoint:
            self._save_checkpoint(standing)

    def scenario_replayed(self, routes: ScenarioPlan, replay: ScenarioReplay) -> None:
        self._plan_files.encode(routes, replay)

    def plan_found(self, plan: Plan, replay: Replay, standing: Standing) -> None:
        super().plan_found(plan, replay, standing)
        # The checkpoint before the plan, so that resuming never gives less than plan.json shows.
        self._save_checkpoint(standing)
        self._plan_files.save(plan, replay)
        if self._job.revision:
            table = changes_table(self._job.instance, replay.scenarios[0], self._job.revision)
            write_atomically(self._folder / names.CHANGES, table)
        cost, bound = minimised_and_proven(plan)
        self._best = {"best_cost": cost, "best_bound": bound}
        self.iteration(standing.seconds, Iteration("plan", standing.solution.choice, cost))
        self._flush()

    def baseline(self, policy: str, choice: Choice, routes: Sequence[Routes], costs: Floats) -> None:
        self._baselines[policy] = Baseline(choice, tuple(routes))
        save_baselines(self._folder / names.BASELINES, self._baselines)

    def exported(self, name: str, content: bytes) -> None:
        write_atomically(self._folder / name, content)

    def iteration(self, seconds: float, iteration: Iteration) -> None:
        instance, choice = self._job.instance, iteration.choice
        self._logs["iterations"].add(
            session=self._session,
            seconds=self._offset + seconds,
            event=iteration.event,
            fleet={t.id: int(n) for t, n in zip(instance.vehicle_types, choice.fleet, strict=True)},
            shelters=[s.id for s, is_open in zip(instance.shelters, choice.shelters, strict=True) if is_open],
            cost=iteration.cost,
            bound=iteration.bound,
            **self._best,
        )

    def cut_added(self, seconds: float, cut: CutRecord) -> None:
        self._logs["cuts"].add(
            session=self._session,
            seconds=self._offset + seconds,
            kind=cut.kind,
            scenario=self._scenario_id(cut.scenario),
            theta=cut.theta,
            terms=dict(cut.terms),
            rhs=cut.rhs,
        )

    def task_ended(self, seconds: float, outcome: Outcome) -> None:
        task = outcome.task
        self._logs["subproblems"].add(
            session=self._session,
            ended=self._offset + seconds,
            kind=task.kind,
            scenario=self._scenario_id(task.scenario),
            vehicle=task.vehicle,
            seconds=outcome.seconds,
            node=outcome.node,
            status=outcome.status,
            attempts=outcome.attempts,
            message=outcome.message or None,
        )
        # Held only while a later task of its chain refers to this one, as part of that task's input.
        self._values[task] = outcome.value
        super().task_ended(seconds, outcome)

    def _tell_failure(self, outcome: Outcome) -> str:
        after = outcome.task.after
        earlier_value = None if after is None else self._values.get(after)
        path = save_failure(self._folder, outcome, self._job.settings.model, earlier_value)
        return f"{super()._tell_failure(outcome)}. For a bug report, its input is in {path}"

    def _await_copy(self) -> None:
        if self._copying is not None:
            self._copying.result()

    def _flush(self) -> None:
        for log in self._logs.values():
            log.flush()
        self._next_flush = time.monotonic() + _FLUSH_SECONDS

    def _save_checkpoint(self, standing: Standing) -> None:
        began, settings = time.monotonic(), self._job.settings
        checkpoint = checkpoints.Checkpoint(
            instance=self._fingerprint,
            config=self._job.config,
            goal=checkpoints.goal_of(settings),
            searcher=checkpoints.searcher_of(settings),
            session=self._session,
            seconds=self._offset + standing.seconds,
            bound=None if standing.bound is None else float(standing.bound),
            solution=standing.solution,
            state=standing.state(),
        )
        checkpoints.save_checkpoint(self._folder / names.CHECKPOINT, checkpoint)
        took = time.monotonic() - began
        self._next_checkpoint = began + max(_CHECKPOINT_SECONDS, took / _CHECKPOINT_SHARE)
