"""Checks which skipped tests ./run test accepts. SPDX-License-Identifier: LGPL-2.1-or-later"""
import subprocess
import sys
import unittest

from support import ROOT

sys.path.insert(0, str(ROOT / "tests"))
from finish import outcome  # noqa: E402

AVX2_MACHINE = {"sse2", "sse4_1", "avx2", "fma"}
SCRIPT = """
import unittest
class Test(unittest.TestCase):
    def test_one(self): {}
unittest.main()
"""


def judge(result, flags=AVX2_MACHINE, tier=None, **output):
    environment = {"GST_GUIDED_CPU": tier} if tier else {}
    return outcome({"name": "a", "result": result, "env": environment, "command": ["test-a"],
                    "stdout": "", **output}, flags)


class Skips(unittest.TestCase):
    def test_only_a_missing_tier_may_be_skipped(self):
        self.assertEqual(judge("SKIP", tier="avx512"), "SKIP")
        self.assertEqual(judge("SKIP", {"asimd"}, "avx2"), "SKIP")
        for tier in None, "c", "sse2", "orc", "avx2":
            self.assertEqual(judge("SKIP", tier=tier), "FAIL", tier)
        self.assertEqual(judge("SKIP", tier="avx512", command=["python3", "test_a.py"]), "FAIL")

    def test_skip_inside_a_script(self):
        for body, expected in ("pass", "OK"), ("self.skipTest('no tool')", "FAIL"):
            script = subprocess.run([sys.executable, "-c", SCRIPT.format(body)],
                                    capture_output=True, text=True, check=True)
            self.assertEqual(judge("OK", stderr=script.stderr), expected)

    def test_skip_inside_a_program(self):
        self.assertEqual(judge("OK", stdout="1..1\nok 1 /skipped-frames\n"), "OK")
        self.assertEqual(judge("OK", stdout="1..1\nok 1 /a # SKIP no seccomp\n"), "FAIL")
        self.assertEqual(judge("OK", stdout="Skipping a test: an emulator\n"), "FAIL")


if __name__ == "__main__":
    unittest.main(buffer=True)
