/* Properties that are stored in a field of their object, under its lock.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

#define GST_GUIDED_PARAM_PLAIN (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS)
#define GST_GUIDED_PARAM \
  (GST_GUIDED_PARAM_PLAIN | G_PARAM_CONSTRUCT | GST_PARAM_MUTABLE_PLAYING)
#define GST_GUIDED_PARAM_STRENGTH (GST_GUIDED_PARAM | GST_PARAM_CONTROLLABLE)

/* Installs a boolean, guint, guint64, double or enum property for the field
 * at @offset of the instance. Sets the class's accessors. */
void gst_guided_property_install (
    gpointer klass, gsize offset, GParamSpec *pspec);
