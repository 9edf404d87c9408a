"""Checks that the plugin keeps the released interface, apart from the removals listed here.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import ast
import copy
import subprocess
import sys
import unittest
from pathlib import Path

from support import ROOT, require

require(module="surface")
import surface  # noqa: E402
from surface import Gst  # noqa: E402

RELEASE = Path(__file__).resolve().parent / "release"
RELEASED = surface.read(RELEASE / "surface.ini")
# These were removed on purpose in 0.2.0. docs/changelog.md has an upgrade step for each.
REMOVED = ("property emit-signals", "property start-time", "property start-time-selection",
           "signal samples-selected", "signal buffer-consumed")
# What the elements were set to when a release saved their preset files.
SAVED = {
    "guidedfilter": {
        "chroma-epsilon": "0.03", "detail": "1.5", "epsilon": "0.0125", "guide": "color",
        "max-memory": "5000000000", "n-threads": "3", "qos": "true", "radius": "7",
        "scene-threshold": "0.25", "subsample": "2", "temporal-mode": "causal",
        "temporal-radius": "4"},
    "guideddenoise": {
        "chroma-strength": "1.25", "lookahead": "5", "max-memory": "5000000000", "max-scales": "2",
        "motion-compensation": "false", "n-threads": "3", "noise-sigma": "0.0625",
        "output": "removed", "qos": "true", "strength": "0.5"}}


def subject(fact: str) -> str:
    """Returns "property radius" for "property radius range"."""
    return " ".join(fact.split()[:2])


class Plugin(unittest.TestCase):
    def test_nothing_is_lost(self):
        kept = {section: {fact: value for fact, value in facts.items()
                          if subject(fact) not in REMOVED} for section, facts in RELEASED.items()}
        lost = surface.losses(kept, surface.describe())
        self.assertFalse(bool(lost), "\n".join(["", *lost]))

    def test_each_removal_is_real_and_documented(self):
        released, current = ({subject(fact) for facts in record.values() for fact in facts}
                             for record in (RELEASED, surface.describe()))
        self.assertEqual(released - current, set(REMOVED))
        changelog = (ROOT / "docs/changelog.md").read_text()
        for removed in REMOVED:
            self.assertIn(f"`{removed.split()[1]}`", changelog)

    def test_saved_presets_load_whole(self):
        for factory, saved in SAVED.items():
            # GStreamer reads a type's preset files once, so this needs a process of its own.
            script = (f"import surface; surface.Gst.Preset.set_app_dir({str(RELEASE)!r});"
                      f"element = surface.Gst.ElementFactory.make({factory!r}, None);"
                      "assert element.load_preset('everything');"
                      "print(surface.settings(element))")
            loaded = ast.literal_eval(subprocess.check_output(
                [sys.executable, "-B", "-c", script], cwd=RELEASE.parent, text=True, timeout=60))
            defaults = surface.settings(Gst.ElementFactory.make(factory, None))
            for name, value in saved.items():
                with self.subTest(factory=factory, name=name):
                    self.assertNotEqual(defaults[name], value)
                    self.assertEqual(loaded[name], value)


class Comparison(unittest.TestCase):
    """Tests the comparison itself, on edited copies of the record."""

    def edited(self, section, fact, old, new):
        result = copy.deepcopy(RELEASED)
        self.assertIn(old, result[section][fact])
        result[section][fact] = result[section][fact].replace(old, new)
        return result

    def test_each_removal_is_a_loss(self):
        for section, facts in RELEASED.items():
            record = {section: facts}
            self.assertEqual(surface.losses(record, {}), [f"{section} is gone"])
            for fact in facts:
                rest = {section: {name: facts[name] for name in facts if name != fact}}
                self.assertEqual(len(surface.losses(record, rest)), 1, fact)
                self.assertEqual(surface.losses(rest, record), [], fact)

    def test_narrowing_is_a_loss_and_widening_is_not(self):
        for edit in (("guidedfilter.sink", "caps", " NV12,", ""),
                     ("guidedjoint.src", "caps", "width=(int)[ 1,", "width=(int)[ 2,"),
                     ("guidedfilter", "property radius range", "128", "127"),
                     ("guidedfilter", "property chroma-epsilon range", "-1.0", "0.0"),
                     ("guidedjoint", "property latency range", "615", "614"),
                     ("guidedfilter", "property epsilon flags", " controllable", ""),
                     ("guidedfilter", "property guide values", " luma=1", ""),
                     ("guidedfilter", "preset denoise-light values", " guide=self", "")):
            with self.subTest(edit):
                self.assertEqual(len(surface.losses(RELEASED, self.edited(*edit))), 1)
                self.assertEqual(surface.losses(self.edited(*edit), RELEASED), [])

    def test_a_change_is_a_loss(self):
        for edit in (("guidedjoint.guide", "template", "always", "request"),
                     ("guidedfilter", "property radius type", "guint", "gint"),
                     ("guidedfilter", "property radius default", "2", "3"),
                     ("guidedfilter", "property guide values", "luma=1", "luma=3"),
                     ("guidedfilter", "preset skin-smoothing values", "detail=0.3", "detail=0.4"),
                     ("guidedjoint", "signal samples-selected type", ", GstStructure", "")):
            with self.subTest(edit):
                self.assertEqual(len(surface.losses(RELEASED, self.edited(*edit))), 1)


if __name__ == "__main__":
    unittest.main()
