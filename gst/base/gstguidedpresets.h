/* Presets that are built in, so that they also work uninstalled or
 * linked statically. Presets in files, such as a user's own, come first.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

typedef struct {
  const char *name, *comment;
  const char *values; /* "property=value ...", where a later one overrides */
} GstGuidedPreset;

/* @presets must last, and ends with one that has no name. */
void gst_guided_presets_add (GType type, const GstGuidedPreset *presets);
