"""Times the elements and the command beside their peers; docs/performance.md has the method.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from footage import Clip
from media import MediaError
from tables import header, row
from timing import (FRAMES, Command, Element, Timer, Timing, ffmpeg, measure, opencv_color_guide,
                    opencv_dis, opencv_planes, opencv_sgbm, why_unavailable)

SIZES = {"320x240": (320, 240), "VGA": (640, 480), "1080p": (1920, 1080), "4K": (3840, 2160)}
OTHER_FORMATS = ("NV12", "YUY2", "I420_10LE", "P010_10LE", "RGB")
# Each element, with a property and two values for it to change between while playing.
ELEMENTS = {
    "guidedfilter": "radius,2,3",
    "bilateralfilter": "radius,2,1",
    "guideddenoise": "max-scales,4,3",
    "guideddehaze": "strength,0.9,0.8",
    "guidedtonemap": "radius,32,24",
    "guidedjoint temporal-radius=0": "radius,8,7",
    "guidedjoint content=mask": "radius,8,7",
    "guidedjoint content=depth": "radius,8,7",
    "guidedsegment": "n-threads,1,2",
    "guidedstereo": "max-disparity,64,60",
    "guidedflow": "max-motion,32,30",
    "guidedflow @preset=fast": "max-motion,32,30",
}
# These are timed on fewer frames.
SLOW = ("guidedsegment", "guidedstereo", "guidedflow")
GUIDED_2D = "guidedfilter temporal-radius=0"


@dataclass(frozen=True)
class Case:
    """A ratio: our time over the peer's, which should be at most the target. The peer's time is
    multiplied by `scale` where it has another size. The statistics are properties of Timing."""

    name: str
    ours: Element | Command
    peer_name: str
    peer: Timer
    target: float | None = None
    scale: float = 1
    statistic: str = "mean"
    peer_statistic: str = "mean"

    def times(self, ours: Timing, peer: Timing) -> tuple[float, float]:
        return getattr(ours, self.statistic), getattr(peer, self.peer_statistic) * self.scale

    def ratio(self, ours: Timing, peer: Timing) -> float:
        our_time, peer_time = self.times(ours, peer)
        return our_time / peer_time


def element(description: str, clip: Clip) -> Element:
    """Gives the element the inputs that it is made for, in the clip's size and format."""
    def other(content: str, video_format: str = clip.format, shrink: float = 1) -> Clip:
        return replace(clip, content=content, format=video_format, shrink=shrink)

    pads = {"sink": clip}
    if "content=depth" in description:
        pads = {"guide": other("room"), "sink": other("depth", "GRAY16_LE", 4)}
    elif description.startswith("guidedjoint"):
        shrink = 7.5 if "content=mask" in description else 1
        pads = {"guide": other("moving"), "sink": other("mask", "GRAY8", shrink)}
    elif description.startswith("guidedsegment"):
        pads = {"sink": other("moving"), "scribbles": other("scribbles", "RGBA")}
    elif description.startswith("guidedstereo"):
        pads = {"left": other("left"), "right": other("right")}
    elif description.startswith("guidedflow"):
        pads = {"sink": other("flow")}
    frames = 6 if description.startswith(SLOW) else FRAMES
    # The ring buffers of a temporal window must fill within the first third, which is not scored.
    frames += sum(3 * int(radius) for radius in re.findall(r"temporal-radius=(\d+)", description))
    return Element(description, tuple(pads.items()), frames,
                   ("--still=scribbles",) if "scribbles" in pads else ())


def peer_cases(size: str, clip: Clip, release: Path | None) -> Iterator[Case]:
    """The main comparisons. Their targets hold at VGA and at 1080p."""
    dis = opencv_dis(replace(clip, content="flow"))
    sgbm = opencv_sgbm(replace(clip, content="left"), replace(clip, content="right"))
    rows = [("guidedflow @preset=fast", "OpenCV DIS, medium", dis, 1),
            ("guidedflow", "OpenCV DIS, medium", dis, 3),
            ("guidedstereo", "OpenCV SGBM, three-way", sgbm, 1.5),
            ("bilateralfilter radius=4", "OpenCV", opencv_planes("bilateral", 4, clip), 0.4),
            ("guideddenoise", "hqdn3d", ffmpeg("hqdn3d", clip), 1),
            ("guidedfilter", "hqdn3d", ffmpeg("hqdn3d", clip), 0.2)]
    if release:
        rows += [(name, "release 0.1.0", replace(element(name, clip), build=release), target)
                 for name, target in (("guideddenoise", 1), ("guidedfilter", 0.8))]
    for name, peer_name, peer, target in rows:
        yield Case(f"peer: {name}, {size}", element(name, clip), peer_name, peer,
                   target if size in ("VGA", "1080p") else None)


def element_cases(name: str, size: str, clip: Clip) -> Iterator[Case]:
    """Compares an element with itself, to find a size, format or moment at which it is slow."""
    ours, pixels = element(name, clip), clip.size[0] * clip.size[1]
    if size != "VGA":
        yield Case(f"size: {name}, {size}", ours, "VGA, for each pixel",
                   element(name, replace(clip, size=SIZES["VGA"])),
                   None if size == "320x240" else 1.5, pixels / (640 * 480))
    yield Case(f"first frame: {name}, {size}", ours, "a later frame", ours, statistic="first")
    yield Case(f"format: {name}, {size} I420", ours, "hqdn3d", ffmpeg("hqdn3d", clip))
    # The larger sizes of these elements would take minutes.
    largest = "VGA" if name.startswith(SLOW) else "1080p" if len(ours.inputs) > 1 else "4K"
    if clip.size <= SIZES[largest]:
        for video_format in OTHER_FORMATS:
            yield Case(f"format: {name}, {size} {video_format}",
                       element(name, replace(clip, format=video_format)), "I420", ours)
    if size == ("VGA" if name.startswith(SLOW) else "1080p"):
        changing = replace(ours, options=(*ours.options, f"--change={ELEMENTS[name]}"))
        yield Case(f"change: {name}, {size}, {ELEMENTS[name].split(',')[0]}", changing,
                   "no change", ours, statistic="slowest")
    if size == largest == "4K":
        video = element(name, replace(clip, format="RGB"))
        still = replace(video, frames=1, options=("--still=sink",))
        yield Case(f"photograph: {name}, 4K RGB", still, "a frame of video", video)


def radius_cases(size: str, clip: Clip) -> Iterator[Case]:
    for name in "guidedfilter", GUIDED_2D:
        yield Case(f"radius: {name} radius=64, {size}", element(f"{name} radius=64", clip),
                   "radius=8", element(f"{name} radius=8", clip), 1.2)


def command_cases(size: str, clip: Clip) -> Iterator[Case]:
    # NUT has no tag for P010.
    files = [(f"raw {name}", replace(clip, format=name), "nut")
             for name in ("I420", *OTHER_FORMATS) if name != "P010_10LE"]
    for name, source, extension in *files, ("H.264", clip, "mp4"), ("JPEG", clip, "jpg"):
        yield Case(f"command: {size} {name}", Command(source, extension), "ffmpeg with hqdn3d",
                   Command(source, extension, None))


def setting_cases(clip: Clip) -> Iterator[Case]:
    """Other settings and peers, at 1080p."""
    def case(name: str, peer_name: str, peer: Timer, target: float | None = None,
             video_format: str = "I420", tier: str = "") -> Case:
        ours = replace(element(name, replace(clip, format=video_format)), tier=tier)
        return Case(f"setting: {name}, 1080p {video_format} {tier}".strip(), ours, peer_name, peer,
                    target)

    def itself(name: str, settings: str, target: float | None = None,
               video_format: str = "I420") -> Case:
        return case(f"{name} {settings}", f"without {settings}",
                    element(name, replace(clip, format=video_format)), target, video_format)

    hqdn3d, color = ffmpeg("hqdn3d", clip), f"{GUIDED_2D} radius=8 guide=color"
    yield case(GUIDED_2D, "OpenCV", opencv_planes("guided", 2, clip), 1 / 60)
    yield case(GUIDED_2D, "FFmpeg guided", ffmpeg("guided=radius=2:eps=0.002:planes=7", clip, 2))
    yield case(f"{GUIDED_2D} radius=8", "OpenCV", opencv_planes("guided", 8, clip), 1 / 40)
    yield case(color, "OpenCV", opencv_color_guide(False, clip), 1 / 10, "RGB")
    yield case("guidedjoint temporal-radius=0", "OpenCV", opencv_color_guide(True, clip), 1 / 15,
               "RGB")
    yield case("bilateralfilter", "OpenCV", opencv_planes("bilateral", 2, clip), 1 / 1.5)
    yield case("bilateralfilter", "FFmpeg bilateral", ffmpeg("bilateral=planes=7", clip, 3))
    yield case("guideddenoise", "frei0r hqdn3d", replace(
        element("frei0r-filter-hqdn3d", replace(clip, format="RGBA")), build=None, frames=6),
        video_format="RGBA")
    yield itself(color, "subsample=4", 1 / 4, "RGB")
    yield itself("guidedfilter", "radius=64", 2.5)
    yield itself("guidedfilter", "temporal-radius=8", 2.5)
    yield case("guidedfilter temporal-radius=8", "temporal-radius=3",
               element("guidedfilter temporal-radius=3", clip), 1.3)
    yield case("guidedfilter", "GRAY8", element("guidedfilter", replace(clip, format="GRAY8")), 3.5,
               "GRAY16_LE")
    yield case("guidedfilter", "the C tier", replace(element("guidedfilter", clip), tier="c"), 0.5,
               tier="orc")
    yield case("guideddenoise", "hqdn3d", hqdn3d, tier="orc")
    yield case("guideddenoise @preset=fast", "hqdn3d", hqdn3d, 1, tier="orc")
    for name, target in {
            f"{GUIDED_2D} epsilon=0": None, "guideddenoise @preset=fast": None,
            "guideddenoise @preset=best": None, "guideddenoise motion-compensation=false": 1.25,
            "guideddehaze": 1.5, "guidedtonemap": 1.5, "guidedjoint content=mask": 1,
            "guidedjoint content=mask output=alpha": None, "guidedjoint content=depth": 2,
            "guidedsegment": None, "guideddenoise @preset=restore": None}.items():
        yield case(name, "hqdn3d", hqdn3d, target)


def all_cases(data: Path | None, release: Path | None) -> Iterator[Case]:
    for size, shape in SIZES.items():
        clip = Clip(size=shape, data=data)
        yield from peer_cases(size, clip, release)
        yield from radius_cases(size, clip)
        for name in ELEMENTS:
            yield from element_cases(name, size, clip)
        yield from command_cases(size, clip)
    yield from setting_cases(Clip(data=data))


def against_baseline(cases: list[Case], build: Path) -> list[Case]:
    """Replaces each peer by the same work in another build."""
    unique = {(case.ours, case.statistic): case for case in reversed(cases)}
    return [Case(case.name, case.ours, "baseline", replace(case.ours, build=build), 1.05,
                 statistic=case.statistic, peer_statistic=case.statistic)
            for case in reversed(unique.values())]


def is_available(case: Case) -> bool:
    for timer in case.ours, case.peer:
        if isinstance(timer, Element) and (why := why_unavailable(timer.description, timer.build)):
            print(f"Skipped {case.name}: {why}")
            return False
    return True


def print_results(cases: list[Case], results: dict[Timer, Timing]) -> None:
    """Cases with a target come first, and the furthest above it at the top. "Range" is that of
    the ratios of single rounds: a wide one means that the machine was busy."""
    def badness(case: Case) -> tuple[bool, float]:
        ratio = case.ratio(results[case.ours], results[case.peer])
        return case.target is not None, ratio / (case.target or 1)

    header("Case", "Peer", "ms", "Peer's ms", "Ratio", "Range", "Target", "Met", "Peak MB")
    for case in sorted(cases, key=badness, reverse=True):
        ours, peer = results[case.ours], results[case.peer]
        ratio = case.ratio(ours, peer)
        ratios = [case.ratio(Timing(mine[None]), Timing(theirs[None]))
                  for mine, theirs in zip(ours.rounds, peer.rounds)]
        verdict = (f"{case.target:.3g}", "yes" if ratio <= case.target else "no") if case.target \
            else ("", "")
        row(case.name, case.peer_name, *case.times(ours, peer), f"{ratio:.3g}",
            f"{min(ratios):.3g} to {max(ratios):.3g}", *verdict, round(ours.memory / 1e6) or "")


def plot(path: Path, clip: Clip, rounds: int) -> None:
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(8, 3), sharey=True, layout="tight")
    for panel, name, values, others in (
            (panels[0], "radius", (1, 2, 3, 8, 16, 32, 64, 128),
             ("temporal-radius=0", "temporal-radius=1")),
            (panels[1], "temporal-radius", (0, 1, 2, 3, 5, 8, 15), ("radius=2", "radius=8"))):
        for other in others:
            results = measure({str(value): element(f"guidedfilter {other} {name}={value}", clip)
                               for value in values}, rounds)
            panel.plot(list(results), [t.mean for t in results.values()], "o-", label=other)
        panel.set_xlabel(name)
        panel.legend()
    panels[0].set_ylabel("ms per 1080p frame")
    panels[0].set_ylim(bottom=0)
    figure.savefig(path, dpi=80)


def parse_arguments() -> argparse.Namespace:
    def existing(text: str) -> Path:
        if not Path(text).exists():
            raise argparse.ArgumentTypeError(f"{text} does not exist")
        return Path(text).resolve()

    def build(text: str) -> Path:
        return existing(f"{text}/gst/libgstguided.so").parents[1]

    parser = argparse.ArgumentParser(prog="./run bench speed", description=__doc__.split("\n")[0])
    parser.add_argument("pattern", nargs="?", default="", metavar="REGEX",
                        help="time only the cases whose name matches")
    parser.add_argument("--list", action="store_true", help="print the cases' names and peers")
    parser.add_argument("--data", type=existing, metavar="PATH",
                        help="use real footage: the folder of ./run bench quality, or a video")
    parser.add_argument("--release", type=build, metavar="BUILD",
                        help="add the cases whose peer is release 0.1.0, built in this folder")
    parser.add_argument("--baseline", type=build, metavar="BUILD",
                        help="compare each case with itself in this build, instead of its peer")
    parser.add_argument("--rounds", type=int, default=3, help="take the best of this many (3)")
    parser.add_argument("--plot", type=Path, help="plot time against each radius, to this file")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    tier = os.environ.setdefault("GST_GUIDED_CPU", "avx2")  # The targets are for this tier.
    if arguments.plot:
        plot(arguments.plot, Clip(data=arguments.data), arguments.rounds)
        return

    cases = [case for case in all_cases(arguments.data, arguments.release)
             if re.search(arguments.pattern, case.name)]
    if not cases:
        sys.exit(f"speed: no case matches {arguments.pattern}; --list prints their names")
    if arguments.baseline:
        cases = against_baseline(cases, arguments.baseline)
    if arguments.list:
        print(*(f"{case.name} / {case.peer_name}" for case in cases), sep="\n")
        return

    cases = list(filter(is_available, cases))
    print(f"Timing {len(cases)} cases on {arguments.data or 'generated footage'}, with "
          f"GST_GUIDED_CPU={tier}: CPU time, best of {arguments.rounds}.", flush=True)
    timers = {timer: timer for case in cases for timer in (case.ours, case.peer)}
    print_results(cases, measure(timers, arguments.rounds))


if __name__ == "__main__":
    try:
        main()
    except (MediaError, OSError, re.error) as failure:
        sys.exit(f"speed: {failure}")
