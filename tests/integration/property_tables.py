"""Rewrites the property tables of docs/elements.md from the plugin, and adds those it lacks.

    GST_PLUGIN_PATH=build/gst python3 tests/integration/property_tables.py

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import re
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GLib, GObject, Gst  # noqa: E402

PAGE = Path(__file__).resolve().parents[2] / "docs" / "elements.md"
# The section "Common properties" has one table for each of these.
COMMON = {"all elements": ("max-memory", "n-threads"),
          "two-input elements": ("latency", "min-upstream-latency")}
TABLE = re.compile(r"<!-- properties of (.+?) -->.*?<!-- end -->", re.S)
LIMITS = (GLib.MAXINT, GLib.MAXUINT, GLib.MAXUINT64)


def elements() -> list[str]:
    Gst.init(None)
    names = sorted(f.get_name() for f in Gst.Registry.get().get_feature_list_by_plugin("guided"))
    if not names:
        raise SystemExit("The plugin was not found: set GST_PLUGIN_PATH")
    return names


def number(value: float) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def row(spec: GObject.ParamSpec) -> str:
    meaning = spec.blurb
    if spec.value_type.is_a(GObject.TYPE_ENUM):
        choices = spec.enum_class.__enum_values__
        values = ", ".join(f"`{choice.value_nick}`" for choice in choices.values())
        default = f"`{choices[spec.default_value].value_nick}`"
        meaning += "".join(f". `{c.value_nick}`: {c.value_name}" for c in choices.values())
    elif spec.value_type == GObject.TYPE_BOOLEAN:
        values, default = "`true`, `false`", f"`{str(spec.default_value).lower()}`"
    else:
        upper = "or more" if spec.maximum in LIMITS else f"to {number(spec.maximum)}"
        values, default = f"{number(spec.minimum)} {upper}", number(spec.default_value)
    if not spec.flags & GObject.ParamFlags.WRITABLE:
        default = "read-only"
    cells = (f"`{spec.name}`", values, default, meaning.replace("|", r"\|"))
    return f"| {' | '.join(cells)} |"


def table(subject: str) -> str:
    """Returns the table of a group in COMMON, or of an element's other properties."""
    element = "guidedjoint" if subject in COMMON else subject
    if element not in elements():
        raise SystemExit(f"The plugin has no element {element}")
    own = {spec.name: spec for spec in Gst.ElementFactory.make(element).list_properties()
           if spec.owner_type.name.startswith(("GstGuided", "GstBilateral"))}
    specs = [own[name] for name in COMMON.get(subject) or sorted(set(own).difference(
        *COMMON.values()))]
    return "\n".join([f"<!-- properties of {subject} -->", "",
                      "| Property | Values | Default | Meaning |", "|---|---|---|---|",
                      *map(row, specs), "", "<!-- end -->"])


def rewritten(text: str) -> str:
    missing = [name for name in elements() if name not in TABLE.findall(text)]
    return (TABLE.sub(lambda match: table(match[1]), text) +
            "".join(f"\n## {name}\n\n{table(name)}\n" for name in missing))


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
