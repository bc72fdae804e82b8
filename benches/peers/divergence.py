"""The Sinkhorn divergence and its gradient in PyTorch, against GeomLoss at equal error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from chains import Array

# The value, and the gradient in the first points.
Answer = tuple[float, Array]
Call = Callable[[], Answer]


@dataclass
class Instance:
    """A blob and a uniform cloud in `float32`, about a unit across. The cost is GeomLoss's half squared distance."""

    nodes: int
    axes: int
    blur: float

    def call(self, loss: Callable[[Any, Any], Any]) -> Call:
        import torch

        rng = np.random.default_rng(0)
        clouds = rng.normal(0.4, 0.15, (self.nodes, self.axes)), rng.random((self.nodes, self.axes))
        x, y = (torch.tensor(cloud / np.sqrt(self.axes), dtype=torch.float32) for cloud in clouds)
        x.requires_grad_()

        def answer() -> Answer:
            value = loss(x, y)
            return value.item(), torch.autograd.grad(value, x)[0].numpy()

        return answer

    def ours(self, tol: float) -> Call:
        import seqot.torch

        return self.call(lambda x, y: seqot.torch.divergence(x, y, epsilon=2 * self.blur**2, tol=tol) / 2)


def error(answer: Answer, truth: Answer) -> float:
    """The larger of the relative errors in the value and in the gradient."""
    return max(abs(answer[0] / truth[0] - 1), float(np.linalg.norm(answer[1] - truth[1]) / np.linalg.norm(truth[1])))


def _ours(instance: Instance) -> Iterator[Call]:
    return (instance.ours(tol) for tol in (1e-1, 1e-2, 1e-3, 1e-4))


def _geomloss(backend: str, instance: Instance) -> Iterator[Call]:
    """It has no tolerance. Its error falls as its annealing slows."""
    from geomloss import SamplesLoss

    for scaling in (0.5, 0.7, 0.8, 0.9, 0.95, 0.98):
        yield instance.call(SamplesLoss("sinkhorn", blur=instance.blur, scaling=scaling, backend=backend))


# Each gives its settings from the quickest to the most accurate.
SOLVERS: dict[str, Callable[[Instance], Iterator[Call]]] = {
    "seqot": _ours,
    **{backend: partial(_geomloss, backend) for backend in ("tensorized", "online", "multiscale")},
}
# Multiscale takes at most three dimensions, and only it is meant for large clouds.
INSTANCES = [
    (Instance(100, 2, 0.05), ("tensorized", "online", "multiscale")),
    (Instance(2000, 2, 0.05), ("tensorized", "online", "multiscale")),
    (Instance(1000, 64, 0.05), ("tensorized", "online")),
    (Instance(10_000, 3, 0.03), ("multiscale",)),
]
