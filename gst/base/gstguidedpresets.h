/* Gives an element built-in presets, which also work when the plugin is not
 * installed or is linked statically. A preset of the same name in a file, such
 * as a user's own, takes precedence.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

typedef struct {
  const char *name, *comment;
  const char *values; /* "property=value ...", where a later one overrides */
} GstGuidedPreset;

/* Adds the GstPreset interface to @type. @presets must be static, and must end
 * with an entry that has no name. */
void gst_guided_presets_add (GType type, const GstGuidedPreset *presets);
