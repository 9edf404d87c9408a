/* guidedfilter's presets. They are built in, so they also work uninstalled or
 * linked statically. Presets in files, such as a user's own, come first.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

void gst_guided_presets_add (GType type);
