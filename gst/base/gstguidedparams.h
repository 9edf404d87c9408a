/* Makes the GParamSpecs of the properties that several elements share. The
 * files in gst/elements install them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedproperty.h"
#include "guided/guided.h"

/* Each of these returns a new spec for the property of its name. The cost
 * radius is the "radius" of the elements that filter a cost volume. */
GParamSpec *gst_guided_param_radius (guint default_value);
GParamSpec *gst_guided_param_cost_radius (guint default_value);
GParamSpec *gst_guided_param_temporal_radius (guint default_value);
GParamSpec *gst_guided_param_temporal_mode (void);
GParamSpec *gst_guided_param_epsilon (gdouble default_value);
GParamSpec *gst_guided_param_subsample (void);

/* Registers the enum @type_name, and returns a spec of that type for the
 * property "output". The first of @values, which must be static, is the
 * default. */
GParamSpec *gst_guided_param_output (
    const char *type_name, const GEnumValue *values);
