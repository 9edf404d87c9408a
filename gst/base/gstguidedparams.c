/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedparams.h"

#include "cost/volume.h"

GParamSpec *
gst_guided_param_radius (guint default_value)
{
  return g_param_spec_uint ("radius", "Radius",
      "How far a window reaches to each side, in luma pixels", 0,
      GF_GUIDED_MAX_RADIUS, default_value, GST_GUIDED_PARAM_STRENGTH);
}

GParamSpec *
gst_guided_param_cost_radius (guint default_value)
{
  return g_param_spec_uint ("radius", "Radius",
      "Sets the size of the window that gathers evidence: more is steadier, "
      "less keeps finer shapes",
      0, GF_VOLUME_MAX_RADIUS, default_value, GST_GUIDED_PARAM_STRENGTH);
}

GParamSpec *
gst_guided_param_temporal_radius (guint default_value)
{
  return g_param_spec_uint ("temporal-radius", "Temporal radius",
      "Windows span twice this many frames plus one (0 = each frame alone)", 0,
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
      0, 1, default_value, GST_GUIDED_PARAM_STRENGTH);
}

GParamSpec *
gst_guided_param_subsample (void)
{
  return g_param_spec_uint ("subsample", "Subsample",
      "Fit the filter at the size divided by this, for speed at large radii", 1,
      GF_GUIDED_MAX_SUBSAMPLE, 1, GST_GUIDED_PARAM);
}

GParamSpec *
gst_guided_param_output (const char *type_name, const GEnumValue *values)
{
  return g_param_spec_enum ("output", "Output", "What the element puts out",
      g_enum_register_static (type_name, values), values[0].value,
      GST_GUIDED_PARAM);
}
