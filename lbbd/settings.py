"""The options of a run, as the algorithms see them. `conf/` holds the same defaults, explained."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class CertifiedSettings:
    radius: int = 3
    effort: float = 1.0


@dataclass(frozen=True)
class RiskSettings:
    weight: float = 0.0
    level: float = 0.95


@dataclass(frozen=True)
class Pins:
    """First-stage choices fixed by the user, by id."""

    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    at_least: dict[str, int] = field(default_factory=dict)
    at_most: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    model: int = 2
    method: str = "certified"
    time_limit: float = 300.0
    gap: float = 0.01
    # A limit on work. With it, no decision depends on the clock or on the number of workers.
    max_tasks: int | None = None
    executor: str = "ray"
    workers: int | None = None
    address: str | None = None
    seed: int = 0
    risk: RiskSettings = RiskSettings()
    pin: Pins = field(default_factory=Pins)
    certified: CertifiedSettings = CertifiedSettings()
