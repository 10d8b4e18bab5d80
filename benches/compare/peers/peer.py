"""What every peer offers, and how its best setting is found."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version

from ..bench import Array, BenchError
from ..timing import seconds_per_call


@dataclass(frozen=True)
class Setting:
    """One way to run a peer. A call of `solve` covers `units` days, steps or years; building the model is free."""

    name: str
    units: int
    solve: Callable[[], Array]
    is_approximate: bool = False

    def seconds_per_unit(self, lasting: float) -> float:
        return seconds_per_call(self.solve, lasting) / self.units


@dataclass(frozen=True)
class Peer:
    """A package, its settings, and the test that their answers must pass."""

    package: str
    settings: list[Setting]
    error: Callable[[Array], float]
    tolerance: float
    error_unit: str

    @property
    def name(self) -> str:
        return f"{self.package} {version(self.package)}"


@dataclass(frozen=True)
class Trial:
    """How one setting did."""

    setting: Setting
    error: float
    agrees: bool
    seconds_per_unit: float


def try_settings(peer: Peer, lasting: float) -> list[Trial]:
    """Check and time each setting. Only an approximate method may miss the answer, and that rules it out."""
    trials = []
    for setting in peer.settings:
        error = peer.error(setting.solve())
        agrees = error <= peer.tolerance
        if not agrees and not setting.is_approximate:
            raise BenchError(
                f"{peer.name} ({setting.name}) is off by {error:.3g} {peer.error_unit}; {peer.tolerance:g} is allowed"
            )
        trials.append(Trial(setting, error, agrees, setting.seconds_per_unit(lasting)))
    return trials


def fastest(trials: list[Trial]) -> Setting:
    return min((trial for trial in trials if trial.agrees), key=lambda trial: trial.seconds_per_unit).setting
