"""Records the plugin's public interface, and finds what a later build has lost of it.

After a release, record its additions with:

    GST_PLUGIN_PATH=build/gst python3 tests/integration/surface.py \\
        >tests/integration/release/surface.ini

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import configparser
import enum
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gi

# The user's own presets would hide the built-in ones.
os.environ.update(XDG_DATA_HOME=os.devnull, GST_PRESET_PATH="")
gi.require_version("Gst", "1.0")
from gi.repository import GObject, Gst  # noqa: E402

Gst.init(None)

Surface = dict[str, dict[str, str]]  # facts, by section and name
Facts = Iterator[tuple[str, str]]

HEADING = """\
# What the released plugin offers, as surface.py records it. A later build may add to this, and may
# widen caps and ranges. Parent classes and the names of pad and enum types are no part of it."""
CORE_TYPES = ("GObject", "GInitiallyUnowned", "GstObject", "GstElement", "GstPad")
FLAGS = {"readable": GObject.ParamFlags.READABLE, "writable": GObject.ParamFlags.WRITABLE,
         "controllable": Gst.PARAM_CONTROLLABLE, "mutable-playing": Gst.PARAM_MUTABLE_PLAYING}


def properties(owner: Gst.Object) -> list[GObject.ParamSpec]:
    return sorted((spec for spec in owner.list_properties()
                   if spec.owner_type.name not in CORE_TYPES), key=lambda spec: spec.name)


def is_enum(spec: GObject.ParamSpec) -> bool:
    return spec.value_type.is_a(GObject.TYPE_ENUM)


def nicks(owner: Gst.Object, spec: GObject.ParamSpec) -> dict[int, str]:
    """PyGObject's enums are Python's own in its later versions."""
    kind: Any = type(owner.get_property(spec.name))
    choices = kind if issubclass(kind, enum.Enum) else kind.__enum_values__.values()
    return {int(choice): choice.value_nick for choice in choices}


def flags(spec: GObject.ParamSpec) -> list[str]:
    bits = int(spec.flags)
    if bits & int(GObject.ParamFlags.CONSTRUCT_ONLY):
        bits &= ~int(GObject.ParamFlags.WRITABLE)
    return [name for name, bit in FLAGS.items() if bits & int(bit)]


def spelled(owner: Gst.Object, spec: GObject.ParamSpec, value: int | float) -> str:
    """Returns the value as gst-launch-1.0 takes it."""
    return nicks(owner, spec)[int(value)] if is_enum(spec) else str(value).lower()


def settings(element: Gst.Element) -> dict[str, str]:
    return {spec.name: spelled(element, spec, element.get_property(spec.name))
            for spec in properties(element) if {"readable", "writable"} <= set(flags(spec))}


def property_facts(owner: Gst.Object) -> Facts:
    for spec in properties(owner):
        name = f"property {spec.name}"
        yield f"{name} type", "enum" if is_enum(spec) else spec.value_type.name
        yield f"{name} flags", " ".join(flags(spec))
        if is_enum(spec):
            yield f"{name} values", " ".join(f"{nick}={number}"
                                             for number, nick in nicks(owner, spec).items())
        elif hasattr(spec, "minimum"):
            yield f"{name} range", f"{spec.minimum} {spec.maximum}"
        if "readable" in flags(spec):
            actual, declared = (spelled(owner, spec, value)
                                for value in (owner.get_property(spec.name), spec.default_value))
            yield f"{name} default", actual + f", declared as {declared}" * (actual != declared)


def signal_facts(owner: Gst.Object) -> Facts:
    kind = owner.__gtype__
    while kind.name not in CORE_TYPES:
        for signal in sorted(GObject.signal_list_names(kind)):
            query = GObject.signal_query(signal, kind)
            parameters = ", ".join(parameter.name for parameter in query.param_types)
            yield f"signal {signal} type", f"{query.return_type.name} ({parameters})"
        kind = kind.parent


def preset_facts(factory: Gst.ElementFactory) -> Facts:
    """A preset sets those properties that end the same, whatever they were before."""
    for preset in sorted(factory.create(None).get_preset_names()):
        fresh, changed = factory.create(None), factory.create(None)
        for spec in properties(changed):
            if "writable" in flags(spec):
                choices = (nicks(fresh, spec) if is_enum(spec) else (spec.maximum, spec.minimum)
                           if hasattr(spec, "minimum") else (False, True))
                changed.set_property(spec.name, next(
                    choice for choice in choices if choice != fresh.get_property(spec.name)))
        if fresh.load_preset(preset) and changed.load_preset(preset):
            common = settings(fresh).items() & settings(changed).items()
            yield f"preset {preset} values", " ".join(map("=".join, sorted(common)))


def pad_facts(pad: Gst.Pad) -> Facts:
    template = pad.get_pad_template()
    yield "template", (f"{template.name_template} {template.direction.value_nick} "
                       f"{template.presence.value_nick}")
    yield "caps", template.get_caps().to_string().replace("(string)", "")
    yield from property_facts(pad)
    yield from signal_facts(pad)


def describe() -> Surface:
    """Returns the interface of the plugin that GStreamer finds."""
    surface: Surface = {}
    for factory in sorted(Gst.Registry.get().get_feature_list_by_plugin("guided"),
                          key=lambda feature: feature.get_name()):
        name, element = factory.get_name(), factory.create(None)
        surface[name] = dict([*property_facts(element), *signal_facts(element)])
        if factory.has_interface("GstPreset"):
            surface[name].update(preset_facts(factory))
        for pad in sorted(element.pads, key=lambda pad: pad.get_name()):
            surface[f"{name}.{pad.get_name()}"] = dict(pad_facts(pad))
    return surface


def read(path: Path) -> Surface:
    parser = configparser.ConfigParser(delimiters="=", interpolation=None)
    parser.read_string(path.read_text())
    return {name: dict(parser[name]) for name in parser.sections()}


def covers(fact: str, new: str, old: str) -> bool:
    kind = fact.split()[-1]
    if kind == "caps":
        return Gst.Caps.from_string(old).is_subset(Gst.Caps.from_string(new))
    if kind == "range":
        # A float cannot tell the largest 64-bit integers apart.
        low, high, old_low, old_high = (int(word) if word.isdigit() else float(word)
                                        for word in f"{new} {old}".split())
        return low <= old_low and high >= old_high
    if kind in ("flags", "values"):
        return set(new.split()) >= set(old.split())
    return new == old


def losses(released: Surface, current: Surface) -> list[str]:
    lost = [f"{section} is gone" for section in released if section not in current]
    for section in sorted(released.keys() & current.keys()):
        for fact, old in released[section].items():
            new = current[section].get(fact)
            if new is None or not covers(fact, new, old):
                lost.append(f"{section}: {fact} was {old}, and is {new or 'gone'}")
    return lost


def main() -> None:
    surface = describe()
    if not surface:
        raise SystemExit("The plugin was not found: set GST_PLUGIN_PATH")
    print(HEADING)
    for section, facts in surface.items():
        print(f"\n[{section}]")
        for fact, value in facts.items():
            print(fact, "=", value)


if __name__ == "__main__":
    main()
