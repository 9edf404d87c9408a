/* Registers the plugin's elements and its debug category. GStreamer calls it
 * when it loads the plugin.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include "elements/gstguidedelements.h"

GST_DEBUG_CATEGORY (gst_guided_debug);

#define REGISTER(element) registered |= GST_ELEMENT_REGISTER (element, plugin);

static gboolean
plugin_init (GstPlugin *plugin)
{
  gboolean registered = FALSE;

  GST_DEBUG_CATEGORY_INIT (gst_guided_debug, "guided", 0, "Guided filters");
  GST_GUIDED_EACH_ELEMENT (REGISTER)
  return registered;
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, guided,
    "Edge-preserving video filters built on the guided filter", plugin_init,
    VERSION, "LGPL", PACKAGE, "Unknown package origin")
