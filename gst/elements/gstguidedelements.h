/* The plugin's elements.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_GUIDED_AUTHOR "The gst-guided authors"

GST_ELEMENT_REGISTER_DECLARE (bilateralfilter);
GST_ELEMENT_REGISTER_DECLARE (guideddehaze);
GST_ELEMENT_REGISTER_DECLARE (guideddenoise);
GST_ELEMENT_REGISTER_DECLARE (guidedfilter);
GST_ELEMENT_REGISTER_DECLARE (guidedflow);
GST_ELEMENT_REGISTER_DECLARE (guidedsegment);
GST_ELEMENT_REGISTER_DECLARE (guidedjoint);
GST_ELEMENT_REGISTER_DECLARE (guidedsegment);
GST_ELEMENT_REGISTER_DECLARE (guidedstereo);
GST_ELEMENT_REGISTER_DECLARE (guidedtonemap);

G_END_DECLS
