"""Counts the instructions that filters run on aarch64, and models their cycles.

    arm.py BUILD

QEMU traces each basic block that runs. llvm-mca times the hottest blocks, each as a loop of its
own whose data is in the first-level cache. See docs/performance.md.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import ast
import configparser
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import scene
from media import join_i420
from tables import header, row

WIDTH, HEIGHT, WARM_UP, COUNTED = 1280, 240, 9, 2
# Each board's core and clock rate. LLVM models the Cortex-A76 as the similar Neoverse N1.
BOARDS = {"Pi 4": ("cortex-a72", 1.8e9), "Pi 5": ("neoverse-n1", 2.4e9)}
MODELLED_BLOCKS = 150

Block = tuple[list[str], int]  # A basic block's machine code, and how often it ran.


def trace(command: list[str]) -> list[Block]:
    """Returns the basic blocks that ran, sorted by the instructions that they account for."""
    code: dict[int, list[str]] = {}
    with subprocess.Popen([command[0], "-d", "in_asm,exec,nochain", *command[1:]],
                          stderr=subprocess.PIPE, text=True) as qemu:
        assert qemu.stderr
        runs: Counter[str] = Counter()
        block: list[str] = []
        counting = False
        for line in qemu.stderr:
            if line[0] == "T":
                counting = counting or "start_counting" in line
                runs[line] += counting
            elif line.startswith("IN:"):
                block = []
            elif line.startswith("0x"):
                address, word = line.split()[:2]
                if not block:
                    code[int(address[:-1], 16)] = block
                block.append(word)
    if qemu.returncode or not counting:
        sys.exit(f"arm: {' '.join(command)} failed")
    blocks = [(code[int(line.split("/")[1], 16)], count) for line, count in runs.items()]
    return sorted(blocks, key=lambda item: -len(item[0]) * item[1])


def disassemble(words: list[str]) -> str:
    text = subprocess.check_output(
        ["llvm-mc-19", "-triple=aarch64", "-mcpu=neoverse-n1", "-disassemble"], text=True,
        input=" ".join(hex(byte) for word in words for byte in bytes.fromhex(word)[::-1]))
    # llvm-mca counts a call as a hundred cycles.
    return re.sub(r"\bblr?\s.*", "nop", text)


def cycles_per_instruction(blocks: list[Block], sources: list[str], model: str) -> float:
    report = subprocess.check_output(
        ["llvm-mca-19", "-mtriple=aarch64", f"-mcpu={model}", "-iterations=50"], text=True,
        stderr=subprocess.DEVNULL,
        input="".join(f"# LLVM-MCA-BEGIN\n{source}# LLVM-MCA-END\n" for source in sources))
    cycles = [int(total) / 50 for total in re.findall(r"Total Cycles: *(\d+)", report)]
    return float(np.dot(cycles, [count for _, count in blocks]) /
                 sum(len(words) * count for words, count in blocks))


def main(build: Path) -> None:
    cross = configparser.ConfigParser()
    cross.read(build / "system/cross.ini")
    qemu = ast.literal_eval(cross["binaries"]["exe_wrapper"])
    random = np.random.default_rng(1)

    header("Filter", "Instructions a pixel", *(f"{name}, ms at 1080p" for name in BOARDS))
    with tempfile.NamedTemporaryFile() as file:
        for index in range(WARM_UP + COUNTED):
            file.write(join_i420(scene.add_noise(scene.clean_frame(WIDTH, HEIGHT, index), 10,
                                                 random)))
        file.flush()
        for name in ("guided", "denoise", "fast"):
            blocks = trace([*qemu, str(build / "tests/run-filter"), name, file.name,
                            *map(str, (WIDTH, HEIGHT, WARM_UP))])
            count = sum(len(words) * runs for words, runs in blocks) / (WIDTH * HEIGHT * COUNTED)
            hottest = blocks[:MODELLED_BLOCKS]
            sources = [disassemble(words) for words, _ in hottest]
            row(name, count, *(
                1000 * 1920 * 1080 * count * cycles_per_instruction(hottest, sources, model) / clock
                for model, clock in BOARDS.values()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
