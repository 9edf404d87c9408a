/* Defines the ranges and descriptions of the properties that several elements
 * in gst/elements share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedparams.h"

#include "cost/volume.h"

GParamSpec *
gst_guided_param_radius (guint default_value)
{
  return g_param_spec_uint ("radius", "Radius",
      "Radius of the filter window, in luma pixels", 0, GF_GUIDED_MAX_RADIUS,
      default_value, GST_GUIDED_PARAM_CONTROLLABLE);
}

GParamSpec *
gst_guided_param_cost_radius (guint default_value)
{
  return g_param_spec_uint ("radius", "Radius",
      "Radius of the cost aggregation window: a larger one is more robust, "
      "and a smaller one keeps finer shapes",
      0, GF_VOLUME_MAX_RADIUS, default_value, GST_GUIDED_PARAM_CONTROLLABLE);
}

GParamSpec *
gst_guided_param_temporal_radius (guint default_value)
{
  return g_param_spec_uint ("temporal-radius", "Temporal radius",
      "The window spans twice this many frames plus one (0 = spatial only)", 0,
      GF_GUIDED_MAX_TEMPORAL_RADIUS, default_value, GST_GUIDED_PARAM);
}

GParamSpec *
gst_guided_param_temporal_mode (void)
{
  static const GEnumValue modes[] = {
    { GF_TEMPORAL_CENTERED,
        "Past and future frames; delays by twice the temporal radius",
        "centered" },
    { GF_TEMPORAL_CAUSAL, "Past frames only; no latency", "causal" },
    { 0, NULL, NULL },
  };
  static gsize type;

  if (g_once_init_enter (&type))
    g_once_init_leave (
        &type, g_enum_register_static ("GstGuidedTemporalMode", modes));
  return g_param_spec_enum ("temporal-mode", "Temporal mode",
      "Which frames a window spans", type, GF_TEMPORAL_CENTERED,
      GST_GUIDED_PARAM);
}

GParamSpec *
gst_guided_param_epsilon (gdouble default_value)
{
  return g_param_spec_double ("epsilon", "Epsilon",
      "Variance, on the 0..1 scale, below which the guide counts as flat: "
      "0.01 smooths over steps of up to about 0.1",
      0, 1, default_value, GST_GUIDED_PARAM_CONTROLLABLE);
}

GParamSpec *
gst_guided_param_subsample (void)
{
  return g_param_spec_uint ("subsample", "Subsample",
      "Compute the coefficients at the frame size divided by this, for speed "
      "at large radii",
      1, GF_GUIDED_MAX_SUBSAMPLE, 1, GST_GUIDED_PARAM);
}

GParamSpec *
gst_guided_param_output (const char *type_name, const GEnumValue *values)
{
  return g_param_spec_enum ("output", "Output", "What to output",
      g_enum_register_static (type_name, values), values[0].value,
      GST_GUIDED_PARAM);
}
