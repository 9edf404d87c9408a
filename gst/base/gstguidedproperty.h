/* Installs GObject properties that are stored in a field of their element,
 * under the object lock. Each class_init calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

/* The flags of a property that can be set while playing, and of one that can
 * also follow a GstControlSource. */
#define GST_GUIDED_PARAM                                            \
  (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | G_PARAM_CONSTRUCT | \
      GST_PARAM_MUTABLE_PLAYING)
#define GST_GUIDED_PARAM_CONTROLLABLE \
  (GST_GUIDED_PARAM | GST_PARAM_CONTROLLABLE)

/* Installs a boolean, guint, guint64, double or enum property for the field
 * at @offset of the instance, and sets the class's accessors. */
void gst_guided_property_install (
    gpointer klass, gsize offset, GParamSpec *pspec);
