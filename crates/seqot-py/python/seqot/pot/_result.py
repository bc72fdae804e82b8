"""What `solve` and `solve_sample` return."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _costs
from ._arrays import Given


@dataclass(frozen=True, eq=False)
class OTResult:
    """The attributes of POT's `OTResult`, for a program that has not imported POT."""

    value: Given
    value_linear: Given
    plan: Given = field(repr=False)
    potentials: tuple[Given, Given] = field(repr=False)
    status: str | None = None
    log: dict[str, Any] | None = field(default=None, repr=False)
    value_quad = None
    lazy_plan = None

    @property
    def potential_a(self) -> Given:
        return self.potentials[0]

    @property
    def potential_b(self) -> Given:
        return self.potentials[1]

    @property
    def marginal_a(self) -> Given:
        return self.plan.sum(1)

    @property
    def marginal_b(self) -> Given:
        return self.plan.sum(0)

    @property
    def marginals(self) -> tuple[Given, Given]:
        return self.marginal_a, self.marginal_b

    @property
    def sparse_plan(self) -> Given:
        """As in POT, only NumPy's plans have a sparse form."""
        if _costs.is_sparse(self.plan):
            return self.plan.tocsr()
        if not isinstance(self.plan, np.ndarray):
            return self.plan
        from scipy.sparse import csr_matrix

        return csr_matrix(self.plan)


def result(**fields: Given) -> Given:
    """POT's own class if that is imported, since its functions then expect it."""
    pot = sys.modules.get("ot")
    if pot is None or not hasattr(pot, "utils"):
        return OTResult(**fields)
    return pot.utils.OTResult(**fields, backend=pot.backend.get_backend(fields["potentials"][0]))
