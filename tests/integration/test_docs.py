"""Runs the pipelines of the docs, and compares their property tables with the plugin.

Name files to run only their pipelines: test_docs.py README.md

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import ROOT, FolderTest, require, rtsp_camera, run, use_virtual_screen

require("gst-launch-1.0", "Xvfb", module="media")
import doc_inputs  # noqa: E402
import property_tables  # noqa: E402
from media import MediaError, Pipeline  # noqa: E402

PAGES = [Path(name) for name in sys.argv[1:]] or [
    *ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("gst/**/*.c"))]
# What a doc block's other input names stand for. Decoders go by content, demuxers by name.
STAND_INS = {".png": "photo.png", ".mkv": "left.mkv", ".mp4": "input.mp4"}
DECODABLE = (".avi", ".jpg", ".mkv", ".mov", ".mp4", ".png", ".webm", ".y4m")
FEW = f"num-buffers={doc_inputs.LENGTH}"


def pipelines(text, in_source=False):
    """Yields the words of each gst-launch-1.0 command in a fence or a doc block."""
    if in_source:
        blocks = re.findall(r"\|\[(.*?)\]\|", re.sub(r"(?m)^ \*", "", text), re.S)
    else:
        blocks = re.findall(r"(?ms)^ *```\w*\n(.*?)^ *```", text)
    for line in "\n".join(blocks).replace("\\\n", " ").splitlines():
        if "gst-launch-1.0 " in line:
            yield shlex.split(line[line.index("gst-launch-1.0 "):], comments=True)


def elements(words):
    """Groups each element with its properties. Links, caps and options stand alone."""
    groups = []
    for word in words:
        if re.match(r"[\w:-]+=", word):
            groups[-1].append(word)
        else:
            groups.append([word])
    return groups


def camera(caps):
    """Returns a source with YUY2 and MJPEG, like most webcams, or with the caps' own format."""
    source = f"videotestsrc {FEW}"
    if caps.startswith("image/jpeg"):
        return f"{source} ! video/x-raw,format=Y42B ! jpegenc"
    return source if "format=" in caps else f"{source} ! capsfilter caps=video/x-raw,format=YUY2"


def without_devices(words):
    """Makes sources finite and sinks files. A window's file takes only an X screen's format."""
    groups, result = elements(words), []
    for index, (name, *properties) in enumerate(groups):
        file = f"filesink location=sink-{index}"
        window = f"capsfilter caps=video/x-raw,format=BGRx ! {file}"
        if name == "v4l2src":
            result += camera(groups[index + 2][0]).split()
        elif name in ("autovideosink", "autoaudiosink", "fakesink"):
            result += (window if name == "autovideosink" else file).split()
        elif name == "glimagesink":
            result += f"tee name=t ! queue ! {name} t. ! queue ! gldownload ! {file}".split()
        elif name == "decodebin" and "rtspsrc" in words:
            result += [name, "!", "identity", f"eos-after={doc_inputs.LENGTH}"]
        elif name in ("playbin", "playbin3"):
            result += [name, *properties, f"video-sink={window}", "audio-sink=fakesink"]
        else:
            endless = (name in ("videotestsrc", "audiotestsrc") or
                       name == "imagefreeze" and "autovideosink" in words)
            result += [name, *([FEW] if endless else []), *properties]
    return result


def locations(words, kind):
    return re.findall(rf"file{kind}\b[^!]*?\blocation=([^\s!]+)", " ".join(words))


def has_frame(path):
    try:
        with Pipeline("filesrc name=file ! decodebin ! video/x-raw ! appsink name=out",
                      file={"location": str(path)}) as pipeline:
            return next(pipeline.samples(), None) is not None
    except MediaError:
        return False


def setUpModule():
    use_virtual_screen()


class Docs(FolderTest):
    def launch(self, words, any_input=False, timeout=60):
        inputs = self.folder / "inputs"
        if not inputs.exists():
            inputs.mkdir()
            doc_inputs.write_all(inputs)
        folder = Path(shutil.copytree(inputs, tempfile.mkdtemp(dir=self.folder),
                                      dirs_exist_ok=True))
        words = [word.replace("$PWD", str(folder)) for word in without_devices(words)]
        if "rtspsrc" in words:
            address = self.enterContext(rtsp_camera())
            words = [re.sub(r"rtsp://.*", address, word) for word in words]
        for name in locations(words, "src"):
            if any_input and not (folder / name).exists():
                shutil.copy(inputs / STAND_INS[Path(name).suffix], folder / name)

        try:
            printed = run(*words, cwd=folder, timeout=timeout)
        except AssertionError as failure:
            # On a busy machine rtspsrc's PAUSE can lose a race with its own shutdown.
            printed = str(failure)
            playing, stopped, stopping = printed.partition("Got EOS from element")
            if (not stopped or "ERROR" in playing or "Freeing pipeline" not in stopping
                    or "gst_rtspsrc_pause" not in stopping
                    or re.search("ERROR(?!.*GstRTSPSrc)", stopping)):
                raise
        # Nobody drags the mouse here, so one warning is due.
        self.assertNotRegex(printed, "WARNING(?!.*no scribbles yet)|CRITICAL")
        outputs = locations(words, "sink")
        self.assertTrue(outputs, "no output")
        for name in outputs:
            path = min(folder.glob(re.sub(r"%\d*d", "*", name)), default=None)
            self.assertTrue(path and path.stat().st_size, f"no output in {name}")
            self.assertTrue(path.suffix not in DECODABLE or has_frame(path),
                            f"no output in {name} that decodes")

    def test_pipelines(self):
        found = [(page, words) for page in PAGES
                 for words in pipelines(page.read_text(), page.suffix == ".c")]
        self.assertTrue(found)
        for page, words in found:
            with self.subTest(f"{page.name}: {' '.join(words)}"):
                self.launch(words, any_input=page.suffix == ".c")
        print(f"Ran {len(found)} pipelines")

    def test_broken_pipelines_are_caught(self):
        for pipeline, reason in (
                ("videotestsrc ! guidedfilter radios=1 ! fakesink", "no property"),
                ("videotestsrc ! guidedfilter radius=999 ! fakesink", "out of range"),
                ("v4l2src ! guidedfilter ! autovideosink", "link|negotiated"),
                ("filesrc location=absent.png ! fakesink", "not found"),
                ("videotestsrc num-buffers=0 ! autovideosink", "no output"),
                ("videotestsrc num-buffers=0 ! matroskamux ! filesink location=a.mkv", "no output"),
                ("appsrc ! fakesink", "timed out")):
            words, = pipelines(f"```sh\ngst-launch-1.0 \\\n  {pipeline}\n```")
            with self.subTest(pipeline), self.assertRaisesRegex(
                    (AssertionError, subprocess.TimeoutExpired), reason):
                self.launch(words, timeout=1 if reason == "timed out" else 60)

    def test_property_tables(self):
        text = property_tables.PAGE.read_text()
        self.maxDiff = None
        self.assertEqual(text, property_tables.rewritten(text),
                         "run tests/integration/property_tables.py")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
