"""Runs the linters, then totals them with the Meson tests of the given builds.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
# The flags in /proc/cpuinfo that each tier needs. The c and orc tiers run on any processor.
TIER_FLAGS = {"sse2": {"sse2"}, "avx2": {"avx2", "fma"},
              "avx512": {"avx512bw", "avx512dq", "avx512vl", "avx512vbmi", "avx512_vnni"}}
# How unittest, GLib and the element tests report a skipped case in a program that passes.
SKIPPED_CASE = re.compile(r"^OK \(.*skipped=.*|^ok .*# SKIP.*|^Skipping .*", re.MULTILINE)


def sources(*patterns: str) -> list[str]:
    return sorted(str(path) for folder in ("src", "gst", "tests", "docs")
                  for pattern in patterns for path in (ROOT / folder).rglob(pattern))


def succeeds(command: list[str]) -> bool:
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if result.returncode:
        print(result.stdout, result.stderr)
    return result.returncode == 0


def is_linted(entry: dict[str, str]) -> bool:
    """Kernels are compiled for each tier. The scalar and AVX2 builds cover most of their code."""
    if "GF_ISA=sse2" in entry["command"]:
        # Between them, these and their headers hold the branches for 128 bits and for plain SSE2.
        return entry["file"].endswith(("flow_tmpl.c", "folded_tmpl.c", "rows_tmpl.c"))
    return not any(f"GF_ISA={isa}" in entry["command"] for isa in ("v128", "avx512"))


def tidy_database(build: Path) -> Path:
    entries = list(filter(is_linted, json.loads((build / "compile_commands.json").read_text())))
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
    # Clang does not know this option of GCC's.
    commands = json.dumps(entries).replace(" -fno-tree-reassoc", "")
    (folder / "compile_commands.json").write_text(commands)
    return folder


def lint(build: Path) -> list[bool]:
    database = str(tidy_database(build))
    typed = [path for path in sources("*.py") if not Path(path).name.startswith("test_")]
    linters = {
        "clang-format": [["clang-format", "--dry-run", "-Werror", *sources("*.c", "*.h")]],
        "clang-tidy": [["clang-tidy", "--quiet", "-p", database, path] for path in sources("*.c")],
        "shellcheck": [["shellcheck", "run", ".ci/run", *sources("*.sh")]],
        "flake8": [[sys.executable, "-m", "flake8", *sources("*.py")]],
        "mypy": [[sys.executable, "-m", "mypy", "--cache-dir", str(build / "mypy"), *typed]],
    }
    results = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, commands in linters.items():
            results.append(all(list(pool.map(succeeds, commands))))
            print(f"{name}: {'OK' if results[-1] else 'FAIL'}", flush=True)
    return results


def processor_flags() -> set[str]:
    return set(Path("/proc/cpuinfo").read_text().split())


def outcome(entry: dict[str, Any], flags: set[str]) -> str:
    """Returns the result of an entry in Meson's log. `./run test` installs all that the tests
    need, so a skip is a failure, unless it is of a C test on a tier that the processor lacks."""
    output = entry["stdout"] + entry.get("stderr", "")
    if entry["result"] == "SKIP":
        needed = TIER_FLAGS.get(entry["env"].get("GST_GUIDED_CPU"), set())
        if needed <= flags or entry["command"][-1].endswith(".py"):
            print(f"{entry['name']} was skipped: {output}")
            return "FAIL"
    elif skipped := SKIPPED_CASE.findall(output):
        print(f"{entry['name']} skipped some of its cases:", *skipped, sep="\n  ")
        return "FAIL"
    return entry["result"]


def main() -> int:
    builds = [Path(argument) for argument in sys.argv[1:]]
    results = ["OK" if passed else "FAIL" for passed in lint(builds[0])]
    for build in builds:
        log = build / "meson-logs" / "testlog.json"
        lines = log.read_text().splitlines() if log.exists() else []
        results += [outcome(json.loads(line), processor_flags()) for line in lines] or ["FAIL"]

    passed, skipped = results.count("OK"), results.count("SKIP")
    failed = len(results) - passed - skipped
    print(f"{passed} passed, {failed} failed" + (f", {skipped} skipped" if skipped else ""))
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
