"""Holds the C network to the trainer's, and runs the trainer briefly.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import BUILD, ROOT, require

TRAINER = ROOT / "src/train"
LIBRARY = BUILD / "src/train/libgftrain.so"
sys.path.insert(0, str(TRAINER))
require(module="train")
import cv2  # noqa: E402
import numpy as np  # noqa: E402
import torch  # noqa: E402
from clips import Clip  # noqa: E402
from draws import Draws  # noqa: E402
from harness import Harness, band_energies, log_controls  # noqa: E402
from model import UNIT_WEIGHT, Network, quantise  # noqa: E402
from textures import dead_leaves, listed_photographs  # noqa: E402


class Training(unittest.TestCase):
    def test_c_matches_pytorch(self):
        torch.manual_seed(1)
        network = Network()
        for parameter in network.parameters():
            steps = (0.1 * UNIT_WEIGHT * torch.randn_like(parameter)).round()
            parameter.data = steps / UNIT_WEIGHT
        truth = np.array([dead_leaves(Draws(2))[:96, 2 * t:2 * t + 352, 0] for t in range(4)])
        noisy = (truth + 6 * Draws(1).normal(*truth.shape)).round().clip(0, 255)
        for side in 16, 32:
            clip = Clip("", [noisy], [truth], [], np.ones(truth.shape, np.uint8), True, side)
            records = Harness(LIBRARY).record(clip, quantise(network))[0][0]
            with torch.no_grad():
                controls, states = network(torch.from_numpy(records["features"]),
                                           torch.from_numpy(np.roll(records["states"], 1, 0)))
            self.assertGreater(controls.std((1, 2)).min(), 0.1)
            np.testing.assert_allclose(records["states"], states, atol=0.05)
            np.testing.assert_allclose(log_controls(records["outputs"]), controls, atol=0.08)

    def test_white_noise_has_its_variance_in_every_band(self):
        variances = np.exp2(band_energies(3 * Draws(1).normal(8, 256, 256), 16))
        np.testing.assert_allclose(variances.mean((0, 1, 2)), 9, rtol=0.1)

    def test_short_run(self):
        """Drawings stand in for the photographs, which would have to be downloaded."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for _, path in listed_photographs(False) + listed_photographs(True):
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).symlink_to(folder / "drawing.bmp")
        cv2.imwrite(str(folder / "drawing.bmp"), cv2.resize(dead_leaves(Draws(1)), (720, 720)))

        def train(*rounds):
            log = subprocess.check_output(
                [sys.executable, "-B", TRAINER / "train.py", "--harness", LIBRARY, "--folder",
                 folder, "--output", folder / "weights.c", "--validation", "4", "--rounds",
                 *rounds], text=True)
            tables = (folder / "weights.c").read_text().split("{ {")[1].split("} }")[0]
            return log, [np.array(table.split(","), int) for table in tables.split("}, {")]

        log, (forward, _) = train("1", "0")
        self.assertIn("forward round 1", log)
        torch.manual_seed(1)
        self.assertTrue((forward != quantise(Network())).any())
        log, (resumed, fusion) = train("1", "1")
        self.assertRegex(log, r"\Afusion round 1")
        np.testing.assert_array_equal(resumed, forward)
        self.assertIn(np.abs(fusion - forward).max(), range(1, 50))


if __name__ == "__main__":
    unittest.main()
