/* The plugin's elements.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_GUIDED_AUTHOR "The gst-guided authors"

GST_ELEMENT_REGISTER_DECLARE (bilateralfilter);
GST_ELEMENT_REGISTER_DECLARE (guideddenoise);
GST_ELEMENT_REGISTER_DECLARE (guidedfilter);

G_END_DECLS
