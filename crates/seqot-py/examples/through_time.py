"""Follows a cloud of points through four snapshots, and draws where each part of it goes.

Run as `python through_time.py picture.png`; it needs matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import seqot

# A blob that splits in two. Each snapshot has other points, so none can be tracked by name.
rng = np.random.default_rng(0)
clouds = []
for time, spread in enumerate([0.0, 0.35, 0.9, 1.5]):
    centres = np.column_stack([np.full(300, 2.0 * time), spread * rng.choice([-1, 1], 300)])
    clouds.append(centres + rng.normal(scale=0.25, size=(300, 2)))

# Every point of the middle snapshots must be visited. Without `marginal`, mass takes the shortest ways.
even = np.full(300, 1 / 300)
result = seqot.solve(seqot.points(*clouds), epsilon=0.02, marginal={1: even, 2: even})
print(result)

# The chance that each point ends in the upper branch, carried back leg by leg.
fates = [(clouds[-1][:, 1] > 0).astype(float)]
for plan in reversed(result.plans):
    fates.insert(0, plan @ fates[0] / plan.sum(axis=1))

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
for route in result.heaviest_routes(40):
    axes.plot(*np.transpose([clouds[layer][index] for layer, index in route.nodes]), color="0.7", linewidth=0.6)
x, y = np.concatenate(clouds).T
dots = axes.scatter(x, y, c=np.concatenate(fates), s=10, cmap="coolwarm", zorder=2)
axes.set_xticks([0, 2, 4, 6], [f"time {time}" for time in range(4)])
figure.colorbar(dots, label="chance of ending in the upper branch")
figure.savefig(sys.argv[1], dpi=100)
