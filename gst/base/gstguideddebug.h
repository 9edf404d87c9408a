/* Makes the plugin's debug category, "guided", the default for the file that
 * includes this header. plugin.c defines the category.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

GST_DEBUG_CATEGORY_EXTERN (gst_guided_debug);
#define GST_CAT_DEFAULT gst_guided_debug
