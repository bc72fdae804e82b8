"""What every result says of its run."""

from typing import Any

from . import _native

_SHOWN = ["cost", "lower_bound", "upper_bound", "unmet", "objective", "residual", "iterations"]


class StoppedWarning(RuntimeWarning):
    """A run ended before it met its goal."""


class InfeasibleWarning(RuntimeWarning):
    """No plans meet the masses."""


class InputWarning(UserWarning):
    """The input may mean another problem than the one that is solved, as when labels do not match."""


class InfeasibleError(ValueError):
    """Plans or potentials were asked of an infeasible result."""


class Summary:
    """The figures of a run. It is true only if `status` is "solved"."""

    status: str
    """One of solved, stopped and infeasible; from `solve_many` also invalid."""
    error: Exception | None = None
    """If it is invalid, what `solve` would have raised."""
    reason: str | None = None
    """Why it stopped: iteration-limit, time-limit, cancelled, stalled or overflow."""
    cost: float
    """The transport cost; infinite if the problem is infeasible."""
    leg_costs: list[float]
    objective: float | None
    """With an epsilon, the cost with the entropy term."""
    dual_value: float | None
    lower_bound: float | None
    """Without an epsilon, a number that the optimum is provably not below."""
    upper_bound: float | None = None
    """With `maximize`, what takes the place of that."""
    unmet: float | None = None
    """With `shortage`, the demand that is not delivered."""
    residual: float
    """The imbalance summed over all nodes, as a share of `mass`."""
    epsilon: float | None
    mass: float
    iterations: int
    passes: int
    backend: str
    seconds: float
    shortfall: float | None = None
    """If it is infeasible, the mass that cannot be delivered."""
    blocking: dict[str, Any] | None = None
    """If it is infeasible, the "sources", "sinks", "bottlenecks" and "arcs" that prove it.

    Nodes are `(layer, index)`, or from `solve_network` their names.
    """
    _solution: _native.Solution
    _NODES_AS = "as (layer, index), "

    def __bool__(self) -> bool:
        return self.status == "solved"

    def __repr__(self) -> str:
        names = ["shortfall"] if self.blocking else _SHOWN
        figures = [f"{name}={value:.8g}" for name in names if (value := getattr(self, name)) is not None]
        reason = f" ({self.reason})" if self.reason else ""
        return f"<seqot.{type(self).__name__} {self.status}{reason}: {', '.join(figures)}>"

    def _fault(self) -> str:
        if not self.blocking:
            return f"stopped ({self.reason}) at residual {self.residual:.1e}"
        nodes = ", ".join(
            f"{kind} {found[:8]}" for kind, found in (self.blocking or {}).items() if isinstance(found, list) and found
        )
        return f"the problem is infeasible: {self.shortfall:.8g} cannot be delivered; {self._NODES_AS}see {nodes}"

    @property
    def _feasible(self) -> _native.Solution:
        if self.blocking:
            raise InfeasibleError(self._fault())
        return self._solution
