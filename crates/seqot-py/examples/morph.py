"""One image carried into another through four legs. Usage: python morph.py picture.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import seqot

SIDE, LEGS = 128, 4

y, x = np.indices((SIDE, SIDE)) / SIDE
ring = abs(np.hypot(x - 0.32, y - 0.35) - 0.2) < 0.05
cross = (np.minimum(abs(x - 0.68), abs(y - 0.66)) < 0.05) & (np.maximum(abs(x - 0.68), abs(y - 0.66)) < 0.25)

# The layers between the two images are free. Under the squared distance, equal steps are the cheapest.
leg = seqot.grid((SIDE, SIDE), spacing=1 / SIDE)
result = seqot.solve([leg] * LEGS, ring, cross, normalize=True, epsilon=1e-4)
print(result)

figure, panels = plt.subplots(1, LEGS + 1, figsize=(2 * (LEGS + 1), 2.2), layout="constrained")
for layer, (panel, masses) in enumerate(zip(panels, result.throughput, strict=True)):
    panel.imshow(masses.reshape(SIDE, SIDE), cmap="Blues", vmin=0)
    panel.set(title=f"layer {layer}", xticks=[], yticks=[])
figure.savefig(sys.argv[1], dpi=90)
