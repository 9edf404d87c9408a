"""Builds the plugin into another program. Builds are slow, so one covers all the variants: a
subproject from git, static, by clang, without ORC and unoptimised.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import shlex
import shutil
import unittest

from support import ROOT, FolderTest, require, run

require("clang", "git", "meson", "gst-launch-1.0")
SOURCE = "videotestsrc num-buffers=4 pattern=smpte ! video/x-raw,format=I420,width=96,height=64"
FILTERS = ("guidedfilter epsilon=0.05", "bilateralfilter sigma-range=0.3")


class Embedding(FolderTest):
    def publish(self, env):
        """Makes a git repository of the source files as they are, committed or not."""
        repository = self.folder / "repository"
        for name in ("src", "gst"):
            shutil.copytree(ROOT / name, repository / name)
        for name in ("meson.build", "meson_options.txt"):
            shutil.copy(ROOT / name, repository)
        for command in ("init", "add .", "-c user.name=test -c user.email= commit -m Test"):
            run("git", *command.split(), cwd=repository, env=env)
        return repository

    def frames(self, launcher, element, env=None):
        run(launcher, *f"{SOURCE} ! {element} ! filesink location=frames".split(),
            cwd=self.folder, env=env)
        return (self.folder / "frames").read_bytes()

    def check_filters(self, launcher):
        """Checks that `launcher` agrees with the shared plugin, which is hidden from it."""
        env = {**os.environ, "GST_PLUGIN_PATH": "", "GST_REGISTRY": str(self.folder / "registry"),
               "GST_PLUGIN_LOADING_WHITELIST": "gstreamer:videotestsrc"}
        unfiltered = self.frames("gst-launch-1.0", "identity")
        for element in FILTERS:
            actual = self.frames(launcher, element, env)
            expected = self.frames("gst-launch-1.0", element)
            self.assertLessEqual(max(abs(a - b) for a, b in zip(actual, expected, strict=True)), 1)
            self.assertGreater(max(abs(a - b) for a, b in zip(actual, unfiltered)), 10)

    def test_static_subproject(self):
        env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        env.update(CC="clang", GIT_CONFIG_GLOBAL=os.devnull, GIT_CONFIG_NOSYSTEM="1")
        project, prefix = self.folder / "project", self.folder / "prefix"
        shutil.copytree(ROOT / "docs/examples/subproject", project)
        wrap = project / "subprojects/gst-guided.wrap"
        wrap.write_text(wrap.read_text().replace("/path/to/gst-guided", str(self.publish(env))))

        run("meson", "setup", "build", "--buildtype=plain", f"--prefix={prefix}", "--libdir=lib",
            "--force-fallback-for=gstguided", "-Dgst-guided:orc=disabled",
            "-Dgst-guided:werror=true", cwd=project, env=env)
        run("meson", "install", "-C", "build", cwd=project, env=env, timeout=550)
        self.assertNotRegex(run("objdump", "-p", project / "build/launcher"), "libgstguided|liborc")
        self.check_filters(project / "build/launcher")

        env["PKG_CONFIG_PATH"] = str(prefix / "lib/gstreamer-1.0/pkgconfig")
        flags = shlex.split(run("pkg-config", "--cflags", "--libs", "gstguided", env=env))
        run("clang", "launcher.c", "-o", "installed", *flags, cwd=project)
        self.check_filters(project / "installed")


if __name__ == "__main__":
    unittest.main()
