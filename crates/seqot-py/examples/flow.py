"""A cloud of points flows to a target, down the gradient of their Sinkhorn divergence.

Run as `python flow.py picture.png`; it needs JAX and matplotlib.
"""

import sys

import jax
import matplotlib.pyplot as plt
import numpy as np
import seqot.jax

POINTS = 400
SHOWN = (0, 2, 5, 20)

# A square, and a spiral beside it.
rng = np.random.default_rng(0)
cloud = rng.uniform([-2.2, -0.5], [-1.2, 0.5], (POINTS, 2))
turn = 3.5 * np.pi * np.sqrt(rng.uniform(0.02, 1, POINTS))
target = turn[:, None] / 10 * np.column_stack([np.cos(turn), np.sin(turn)]) + rng.normal(0, 0.03, (POINTS, 2))
colours = cloud[:, 1]

value_and_slope = jax.jit(jax.value_and_grad(lambda x: seqot.jax.divergence(x, target, epsilon=0.003)))

figure, panels = plt.subplots(1, len(SHOWN), figsize=(10, 2.1), layout="constrained")
for step in range(SHOWN[-1] + 1):
    value, slope = value_and_slope(cloud)
    if step in SHOWN:
        axes = panels[SHOWN.index(step)]
        axes.scatter(*target.T, color="0.8", s=14)
        axes.scatter(*cloud.T, c=colours, s=4)
        axes.set(title=f"step {step}: {value:.2g}", xlim=(-2.3, 1.1), ylim=(-1.25, 1.0), aspect="equal")
        axes.set_axis_off()
    # A point's slope is in proportion to its mass. At a rate of 0.5, it would go all the way in one step.
    cloud = cloud - 0.15 * POINTS * slope
figure.savefig(sys.argv[1], dpi=100)
