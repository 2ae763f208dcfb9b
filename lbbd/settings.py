"""The options of a run, as the algorithms see them. `conf/` holds the same defaults, explained."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field


@dataclass(frozen=True)
class CertifiedSettings:
    radius: Annotated[int, Field(ge=1)] = 3
    effort: Annotated[float, Field(gt=0, le=1e6)] = 1.0


Backend = Literal["cbc", "highs", "gurobi"]


@dataclass(frozen=True)
class Inequalities:
    """Which of (33)-(39) restrict the master of `method=paper`."""

    symmetry: bool = True
    fleet: bool = True
    beds: bool = True
    max_shelters: bool = True
    shelter_order: bool = True


@dataclass(frozen=True)
class PaperSettings:
    radius: Annotated[int, Field(ge=1)] = 2
    max_iterations: Annotated[int, Field(ge=0)] = 50
    inequalities: Inequalities = Inequalities()
    search_share: Annotated[float, Field(gt=0, le=1)] = 0.6
    search_seconds: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    final_seconds: Annotated[float, Field(gt=0, le=1e9)] = 20.0
    search_nodes: Annotated[int, Field(ge=1, le=10**9)] = 10
    final_nodes: Annotated[int, Field(ge=1, le=10**9)] = 100
    subproblem_gap: Annotated[float, Field(ge=0, le=1)] = 0.002
    noise: Annotated[float, Field(ge=0, le=1)] = 0.01
    whole_up_to: Annotated[int, Field(ge=0)] = 1000
    group_size: Annotated[int, Field(ge=1)] = 3
    backend: Backend = "cbc"


@dataclass(frozen=True)
class DirectSettings:
    warm_start: bool = True
    backend: Backend = "cbc"
    export: Literal["lp", "mps"] | None = None
    max_memory_gb: Annotated[float, Field(gt=0)] | None = None
    max_nodes: Annotated[int, Field(ge=1, le=10**9)] = 1000


@dataclass(frozen=True)
class RiskSettings:
    weight: Annotated[float, Field(ge=0, le=1)] = 0.0
    level: Annotated[float, Field(ge=0, lt=1)] = 0.95


@dataclass(frozen=True)
class Pins:
    """First-stage choices fixed by the user, by id."""

    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    at_least: dict[str, Annotated[int, Field(ge=0)]] = field(default_factory=dict)
    at_most: dict[str, Annotated[int, Field(ge=0)]] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    model: Annotated[int, Field(ge=1, le=2)] = 2
    method: str = "certified"
    time_limit: Annotated[float, Field(gt=0, le=1e9)] = 300.0
    gap: Annotated[float, Field(ge=0, le=1)] = 0.01
    # A limit on work. With it, no decision depends on the clock or on the number of workers.
    max_tasks: Annotated[int, Field(ge=1)] | None = None
    executor: str = "ray"
    workers: Annotated[int, Field(ge=1, le=4096)] | None = None
    address: Annotated[str, Field(min_length=1)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    report: bool = True
    risk: RiskSettings = RiskSettings()
    pin: Pins = field(default_factory=Pins)
    certified: CertifiedSettings = CertifiedSettings()
    paper: PaperSettings = PaperSettings()
    direct: DirectSettings = DirectSettings()
