/* The guided filter's own parameters, which several elements have.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedproperty.h"
#include "guided/guided.h"

/* The formats of pictures that an element paints, as caps and as a list. */
#define GST_GUIDED_RGB_NAMES "RGB, BGR, RGBx, BGRx, RGBA, BGRA"
#define GST_GUIDED_RGB_LIST                                          \
  GST_VIDEO_FORMAT_RGB, GST_VIDEO_FORMAT_BGR, GST_VIDEO_FORMAT_RGBx, \
      GST_VIDEO_FORMAT_BGRx, GST_VIDEO_FORMAT_RGBA, GST_VIDEO_FORMAT_BGRA

GParamSpec *gst_guided_param_radius (guint default_value);
GParamSpec *gst_guided_param_cost_radius (guint default_value);
GParamSpec *gst_guided_param_temporal_radius (guint default_value);
GParamSpec *gst_guided_param_temporal_mode (void);
GParamSpec *gst_guided_param_epsilon (gdouble default_value);
GParamSpec *gst_guided_param_subsample (void);

/* The first of @values is the default. */
GParamSpec *gst_guided_param_output (
    const char *type_name, const GEnumValue *values);
