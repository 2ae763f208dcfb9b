"""The options of a run, as the algorithms see them. `conf/` holds the same defaults, explained."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from lbbd.settings.methods import CertifiedSettings, DirectSettings, PaperSettings


@dataclass(frozen=True)
class RiskSettings:
    weight: Annotated[float, Field(ge=0, le=1)] = 0.0
    level: Annotated[float, Field(ge=0, lt=1)] = 0.95


@dataclass(frozen=True)
class SpareSettings:
    worth: Annotated[float, Field(ge=0, le=1)] = 0.0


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
    spare: SpareSettings = SpareSettings()
    pin: Pins = field(default_factory=Pins)
    certified: CertifiedSettings = field(default_factory=CertifiedSettings)
    paper: PaperSettings = field(default_factory=PaperSettings)
    direct: DirectSettings = field(default_factory=DirectSettings)
