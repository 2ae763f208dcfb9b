"""The options of the built-in methods. `conf/method/` holds the same defaults, explained."""

from dataclasses import dataclass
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
    group_seconds: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    group_nodes: Annotated[int, Field(ge=1, le=10**9)] = 30
    usual_moves: Annotated[int, Field(ge=1)] | None = 20


@dataclass(frozen=True)
class DirectSettings:
    warm_start: bool = True
    backend: Backend = "cbc"
    export: Literal["lp", "mps"] | None = None
    max_memory_gb: Annotated[float, Field(gt=0)] | None = None
    max_nodes: Annotated[int, Field(ge=1, le=10**9)] = 1000
