/* Properties that are stored in a field of their object, under its lock.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_GUIDED_PARAM                                            \
  (G_PARAM_READWRITE | G_PARAM_CONSTRUCT | G_PARAM_STATIC_STRINGS | \
      GST_PARAM_MUTABLE_PLAYING)
#define GST_GUIDED_PARAM_STRENGTH (GST_GUIDED_PARAM | GST_PARAM_CONTROLLABLE)

/* Installs a boolean, guint, guint64, double or enum property for the field
 * at @offset of the instance. Sets the class's accessors. */
void gst_guided_property_install (
    gpointer klass, gsize offset, GParamSpec *pspec);

G_END_DECLS
