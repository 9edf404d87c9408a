"""Searches for the settings at which the demo compares the guided and the bilateral filter.

Each filter climbs to the setting with the highest luma PSNR on the demo's generated scene. Of two
settings within 0.01 dB the one with smaller values wins, since a larger window only costs time.
Run it with GST_PLUGIN_PATH=build/gst, and copy what it prints to FILTERS in demo.py.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from demo import generated_clips, luma_error
from media import psnr

RADII = range(1, 9)
EPSILONS = [float(f"{value:.2g}") for value in np.geomspace(0.001, 0.064, 25)]
SEARCHES: dict[str, dict[str, Sequence[float]]] = {
    "bilateralfilter": {"radius": RADII, "sigma-spatial": [n / 5 for n in range(3, 26)],
                        "sigma-range": [n / 100 for n in range(2, 21)]},
    "guidedfilter temporal-radius=0": {"radius": RADII, "epsilon": EPSILONS},
    "guidedfilter": {"radius": RADII, "temporal-radius": range(1, 5), "epsilon": EPSILONS},
}


def tune(element: str, ranges: dict[str, Sequence[float]], clean: list[bytes],
         noisy: list[bytes]) -> tuple[str, float]:
    """Returns the best setting and its PSNR. A point holds an index into each range."""
    def setting(point: tuple[int, ...]) -> str:
        return element + "".join(f" {name}={values[index]}"
                                 for (name, values), index in zip(ranges.items(), point))

    @cache
    def score(point: tuple[int, ...]) -> float:
        return psnr(luma_error(setting(point), clean, noisy))

    best = tuple(len(values) // 3 for values in ranges.values())
    while True:
        neighbours = product(*(range(max(index - 1, 0), min(index + 2, len(values)))
                               for index, values in zip(best, ranges.values())))
        if score(step := max(neighbours, key=score)) <= score(best):
            break
        best = step
    # The radius is the first range.
    best = next(point for index in range(best[0] + 1)
                if score(point := (index, *best[1:])) > score(best) - 0.01)
    return setting(best), score(best)


if __name__ == "__main__":
    clips = generated_clips()
    for search in SEARCHES.items():
        print("{}: {:.2f} dB".format(*tune(*search, *clips)), flush=True)
