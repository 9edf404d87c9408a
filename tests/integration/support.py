"""Runs programs and local servers for the Python tests.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GF_BUILD", ROOT / "build")).resolve()
SKIPPED = 77

sys.path.insert(0, str(ROOT / "tests" / "demo"))


def require(*programs: str, module: str = "") -> None:
    """Skips the whole file without these programs, or what that module imports."""
    missing = [program for program in programs if not shutil.which(program)]
    if module:
        try:
            __import__(module)
        except (ImportError, ValueError) as error:
            missing.append(str(error))
    if missing:
        print("Missing:", *missing)
        sys.exit(SKIPPED)


def run(*command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None,
        timeout: float = 120) -> str:
    """Runs a command, which must succeed, and returns what it printed."""
    result = subprocess.run(command, cwd=cwd, env=env, timeout=timeout, text=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)
    if result.returncode:
        raise AssertionError(f"{command} ended with {result.returncode}:\n{result.stdout}")
    return result.stdout


@contextmanager
def server(*command: str | Path) -> Iterator[str]:
    """Runs a program that prints its address, and yields that address."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def rtsp_camera(*options: str) -> AbstractContextManager[str]:
    return server(sys.executable, ROOT / "tests/integration/rtsp_camera.py", *options)


def use_virtual_screen() -> None:
    """Starts an X server, with GL in software, for the rest of the test file."""
    number = unittest.enterModuleContext(
        server(*"Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 320x240x24".split()))
    os.environ.update(DISPLAY=f":{number}", GST_GL_WINDOW="x11", LIBGL_ALWAYS_SOFTWARE="1")


class FolderTest(unittest.TestCase):
    """Each test has an empty folder."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def with_plugins(self, path: str | Path) -> dict[str, str]:
        """Returns an environment in which GStreamer has only the plugins under `path`."""
        return {**os.environ, "GST_PLUGIN_PATH": str(path), "GST_PLUGIN_SYSTEM_PATH": "",
                "GST_REGISTRY": str(self.folder / "registry.bin")}
