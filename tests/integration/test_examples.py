"""Runs the programs of docs/examples. SPDX-License-Identifier: LGPL-2.1-or-later"""
import re
import sys
import unittest

from support import BUILD, ROOT, FolderTest, require, run

require(module="media")
import numpy as np  # noqa: E402
from media import process, raw_caps  # noqa: E402
from scene import to_bytes  # noqa: E402

WIDTH, HEIGHT, SIGMA = 160, 120, 8
LIVE = (sys.executable, ROOT / "docs/examples/live.py")
PLAYBIN = BUILD / "tests/example-playbin"


class Examples(FolderTest):
    def noisy_clip(self, length):
        frames = to_bytes(np.random.default_rng(1).normal(128, SIGMA, (length, HEIGHT * 3 // 2,
                                                                       WIDTH)))
        (self.folder / "clip.y4m").write_bytes(b"".join(process(
            "y4menc", raw_caps("I420", WIDTH, HEIGHT), [frame.tobytes() for frame in frames])))

    def test_appsrc(self):
        lines = re.findall(r"(\d+) ms: mean error (\S+)", run(BUILD / "tests/example-appsrc"))
        self.assertEqual([int(time) for time, _ in lines], list(range(0, 400, 40)))
        # Noise that is uniform over -10..10 has a mean error of 5.2.
        self.assertLess(max(float(error) for _, error in lines), 1)

    def test_playbin(self):
        self.noisy_clip(75)
        run(PLAYBIN, "clip.y4m", "filesink sync=true location=shown", cwd=self.folder)
        shown = np.fromfile(self.folder / "shown", np.uint8).reshape(-1, WIDTH * HEIGHT * 3 // 2)
        left = shown.std(axis=1) / SIGMA
        states = "".join("n" if share > 0.95 else "c" if share < 0.5 else "" for share in left)
        self.assertRegex(states, "^c+n+", "clean frames, then noisy ones")

    def test_live(self):
        self.noisy_clip(50)
        text = run(*LIVE, "filesrc location=clip.y4m ! y4mdec", "fakesink sync=true",
                   cwd=self.folder)
        self.assertAlmostEqual(float(re.findall(r"Noise: (\S+)", text)[-1]), SIGMA, delta=1)
        text = run(*LIVE, "videotestsrc is-live=true num-buffers=30 pattern=black", "fakesink")
        self.assertLess(float(re.findall(r"Noise: (\S+)", text)[-1]), 1)

    def test_background(self):
        for live in ("true", "false"):
            run(sys.executable, ROOT / "docs/examples/background.py",
                f"videotestsrc is-live={live} num-buffers=10 pattern=ball "
                "foreground-color=0xffc00000 background-color=0xff00c000 ! "
                "video/x-raw,width=320,height=180",
                "video/x-raw,format=RGB ! filesink location=shown", cwd=self.folder)
            last = np.fromfile(self.folder / "shown", np.uint8).reshape(-1, 320 * 180, 3)[-1]
            red, green, blue = last.astype(int).T
            # The ball has a radius of 20.
            self.assertAlmostEqual(np.sum(red - blue > 100), 1257, delta=250)
            self.assertEqual(np.sum(green - red > 100), 0)

    def test_missing_input(self):
        for command in ((PLAYBIN, "absent.mp4", "fakesink"),
                        (*LIVE, "filesrc location=absent.y4m ! y4mdec", "fakesink")):
            with self.subTest(command), self.assertRaisesRegex(AssertionError, "(?s)1:.*not found"):
                run(*command, cwd=self.folder)


if __name__ == "__main__":
    unittest.main()
