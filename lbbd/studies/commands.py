"""The three analyses from start to finish: their inputs, folder, executor and files."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from lbbd.analysis.delays import slowing_of
from lbbd.analysis.estimates import Evaluation, Slowing
from lbbd.config import compose_values, config_text
from lbbd.errors import InputError
from lbbd.execution.factory import open_executor
from lbbd.formats.atomic import write_atomically
from lbbd.formats.given import PlanSource, as_plan
from lbbd.formats.instances import build_instance, load_instance
from lbbd.formats.text import user_path
from lbbd.problem.choice import choice_limits
from lbbd.problem.instance import Instance
from lbbd.runs.folder import CONFIG, INSTANCE, claim_folder, first_result
from lbbd.runs.interrupts import Interrupts
from lbbd.search.observer import Observer
from lbbd.settings import Settings
from lbbd.studies.evaluate import OWN_FILES, Evaluator
from lbbd.studies.harden import HARDENING, Hardener, Hardening, HardenOptions, check_draws
from lbbd.studies.job import EvaluationJob, prepare_evaluation, split_config
from lbbd.studies.sheets import printed_sheets
from lbbd.studies.values import VALUES, ValueOptions, Values, find_values
from lbbd.studies.workbench import Workbench

Source = Instance | str | os.PathLike[str]


@dataclass(frozen=True)
class Analyses:
    """`values` are settings by dotted key. The time limit counts from `started`, a `time.monotonic()`."""

    values: Mapping[str, Any]
    display: Observer = field(default_factory=Observer)
    interrupts: Interrupts = field(default_factory=Interrupts)
    started: float = field(default_factory=time.monotonic)

    def evaluate(
        self, source: Source, plan: PlanSource | None, folder: Path, *, resume: bool = False
    ) -> Evaluation:
        job = prepare_evaluation(_instance(source), None if plan is None else as_plan(plan), self.values)
        printed = None
        if job.plan and job.options.routes is not None:
            candidates = chain(_beside(plan), [job.instance])
            printed = printed_sheets(job.instance, job.plan, job.options.routes, candidates)
        with claim_folder(folder, resume=resume, names=OWN_FILES):
            evaluator = Evaluator(job, folder, _slowing(job, plan), printed)
            with self._workbench(job.settings) as bench:
                evaluation = evaluator.run(bench)
            if job.settings.report:
                from lbbd.report import write_report  # slow to import, and often not wanted

                write_report(folder)
        return evaluation

    def harden(self, source: Source, draws_source: Source, folder: Path) -> Hardening:
        config = compose_values("harden", self.values)
        settings, options = split_config(config, HardenOptions, unused=())
        instance, draws = _instance(source), _instance(draws_source)
        choice_limits(instance, settings.pin)
        check_draws(instance, draws, options)
        with _new_folder(folder, [HARDENING]), self._workbench(settings) as bench:
            write_atomically(folder / CONFIG, config_text(config))
            return Hardener(bench, instance, draws, options, folder).run()

    def value(self, source: Source, folder: Path | None) -> Values:
        config = compose_values("value", self.values)
        settings, _ = split_config(config, ValueOptions, unused=("method", "risk", "pin"))
        instance = _instance(source)
        with _new_folder(folder, [VALUES]) if folder else nullcontext(), self._workbench(settings) as bench:
            values = find_values(bench, instance)
            if folder:
                write_atomically(folder / CONFIG, config_text(config))
                write_atomically(folder / VALUES, values.model_dump_json(indent=1))
        return values

    @contextmanager
    def _workbench(self, settings: Settings) -> Iterator[Workbench]:
        with closing(open_executor(settings)) as executor, self.interrupts.breakable():
            yield Workbench(settings, executor, self.display, self.interrupts, self.started)


def _instance(source: Source) -> Instance:
    return load_instance(source) if isinstance(source, str | os.PathLike) else build_instance(source)


def _slowing(job: EvaluationJob, source: PlanSource | None) -> Slowing | None:
    """A plan's routes fit only its own scenarios. If those are not the ones evaluated, its run has them."""
    if job.plan is None:
        return None
    found = (slowing_of(instance, job.plan) for instance in chain([job.instance], _beside(source)))
    return next(filter(None, found), None)


def _beside(source: PlanSource | None) -> Iterator[Instance]:
    """The instance of the run in whose folder the plan lies, if it does."""
    if isinstance(source, str | os.PathLike):
        run = path if (path := user_path(source)).is_dir() else path.parent
        with suppress(InputError):
            yield load_instance(run / INSTANCE)


@contextmanager
def _new_folder(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """As `claim_folder`, for a command that has no --resume to suggest."""
    with claim_folder(folder, resume=True):
        if name := first_result(folder, names):
            raise InputError(f"{folder} already holds {name}; choose another --out")
        yield
