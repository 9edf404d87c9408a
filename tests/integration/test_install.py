"""Tests meson install and the Debian packages. SPDX-License-Identifier: LGPL-2.1-or-later"""
import json
import re
import shutil
import unittest
from pathlib import Path

from support import BUILD, ROOT, FolderTest, require, run

require("meson", "nm", "gst-inspect-1.0", "pkg-config")
SCANNED = Path(run("pkg-config", "--variable=pluginsdir", "gstreamer-1.0").strip())


class Install(FolderTest):
    def check_found(self, root, folder):
        folder = root / Path(folder).relative_to("/")
        text = run("gst-inspect-1.0", "guidedfilter", env=self.with_plugins(folder))
        self.assertIn(str(folder / "libgstguided.so"), text)
        self.assertIn("skin-smoothing", text)

    def test_exports(self):
        symbols = run("nm", "--dynamic", "--defined-only", BUILD / "gst/libgstguided.so")
        self.assertEqual({line.split()[-1] for line in symbols.splitlines()},
                         {"gst_plugin_guided_get_desc", "gst_plugin_guided_register"})

    def test_found_or_says_how(self):
        text = run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.folder)
        advice = re.search(r'export GST_PLUGIN_PATH="(.+)"', text)
        self.check_found(self.folder, advice[1] if advice else SCANNED)

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "not Debian")
    def test_system_prefix(self):
        run("meson", "setup", self.folder, ROOT, "--prefix=/usr", "-Dtests=disabled")
        installed = json.loads(run("meson", "introspect", "--installed", self.folder))
        self.assertEqual(set(installed.values()), {
            str(SCANNED / "libgstguided.so"), "/usr/bin/gst-guided",
            "/usr/share/man/man1/gst-guided.1"})

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "not Debian")
    def test_package(self):
        run(ROOT / "tests/packaging/build_deb.sh", BUILD, self.folder)
        self.check_package("gstreamer1.0-guided", SCANNED / "libgstguided.so")
        self.check_found(self.folder / "gstreamer1.0-guided", SCANNED)
        command = self.check_package("gst-guided", Path("/usr/bin/gst-guided"))
        self.assertRegex(run(command, "--version"), r"gst-guided \d")
        self.assertFalse(list((self.folder / "gstreamer1.0-guided").glob("usr/bin/*")))

    def test_plugin_links_only_gstreamer(self):
        headers = run("objdump", "--private-headers", BUILD / "gst/libgstguided.so")
        for library in re.findall(r"NEEDED +(\S+)", headers):
            self.assertRegex(library, r"^(lib(gst|glib|gobject|orc|[cm]\.)|ld-)")

    def check_package(self, name, installed):
        """Unpacks a package, checks its dependencies against its binary, and returns that."""
        package, = self.folder.glob(f"{name}_*.deb")
        run("dpkg-deb", "--extract", package, self.folder / name)
        binary = self.folder / name / installed.relative_to("/")
        depends = run("dpkg-deb", "--field", package, "Depends")
        headers = run("objdump", "--private-headers", binary)
        self.assertNotRegex(headers, "RPATH|RUNPATH")
        owners = {run("dpkg-query", "--search", f"*/{SCANNED.parent.name}/{library}").split(":")[0]
                  for library in re.findall(r"NEEDED +(\S+)", headers)}
        self.assertEqual({entry.split()[0] for entry in depends.split(",")
                          if entry.split()[0].startswith("lib")}, owners)
        series = re.search(r"GStreamer (\d+\.\d+)", run("gst-inspect-1.0", "--version"))[1]
        self.assertIn(f"libgstreamer1.0-0 (>= {series})", depends)
        return binary


if __name__ == "__main__":
    unittest.main()
