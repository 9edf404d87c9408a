/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include "elements/gstguidedelements.h"

GST_DEBUG_CATEGORY (gst_guided_debug);

static gboolean
plugin_init (GstPlugin *plugin)
{
  gboolean registered = FALSE;

  GST_DEBUG_CATEGORY_INIT (gst_guided_debug, "guided", 0, "Guided filters");
  registered |= GST_ELEMENT_REGISTER (bilateralfilter, plugin);
  registered |= GST_ELEMENT_REGISTER (guideddenoise, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedfilter, plugin);
  registered |= GST_ELEMENT_REGISTER (guideddehaze, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedflow, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedsegment, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedjoint, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedstereo, plugin);
  registered |= GST_ELEMENT_REGISTER (guidedtonemap, plugin);
  return registered;
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, guided,
    "Edge-preserving video filters built on the guided filter", plugin_init,
    VERSION, "LGPL", PACKAGE, "Unknown package origin")
