"""Prints Markdown tables. SPDX-License-Identifier: LGPL-2.1-or-later"""


def header(*names: object) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell)
                            for cell in cells) + " |", flush=True)
