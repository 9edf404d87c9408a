/**
 * SECTION:element-guidedfilter
 *
 * Applies the guided filter of He, Sun and Tang, with windows that span space
 * and time. It smooths what varies by less than epsilon and keeps what varies
 * by more, at a cost that does not grow with either radius.
 *
 * |[
 * gst-launch-1.0 videotestsrc ! guidedfilter radius=4 epsilon=0.002 ! \
 *     videoconvert ! autovideosink
 * ]|
 *
 * It has the presets denoise-light, denoise-strong, skin-smoothing and
 * detail-enhancement: `guidedfilter @preset=skin-smoothing`.
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "base/gstguidedpresets.h"
#include "gstguidedelements.h"

#define DEFAULT_RADIUS 2
#define DEFAULT_TEMPORAL_RADIUS 1
#define DEFAULT_EPSILON 0.002

#define PRESET(radius, temporal, epsilon, chroma_epsilon, detail)        \
  "guide=self subsample=1 radius=" #radius " temporal-radius=" #temporal \
  " epsilon=" #epsilon " chroma-epsilon=" #chroma_epsilon " detail=" #detail

static const GstGuidedPreset presets[] = {
  { "denoise-light", "For a noise sigma of about 5 (8-bit)",
      PRESET (1, 1, 0.0012, 0.003, 0) },
  { "denoise-strong", "For a noise sigma of about 15 (8-bit)",
      PRESET (1, 1, 0.017, 0.05, 0) },
  { "detail-enhancement", "Triples fine texture and keeps edges clean",
      PRESET (16, 0, 0.01, 0, 3) },
  { "skin-smoothing", "Evens out skin and keeps some of its texture",
      PRESET (8, 0, 0.002, 0.0003, 0.3) },
  { NULL, NULL, NULL },
};

GST_GUIDED_DEFINE_ELEMENT (guidedfilter, GstGuidedFilter, gst_guided_filter,
                           Filter, GfGuidedSettings,
                           gst_guided_presets_add (g_define_type_id, presets);)

static void
gst_guided_filter_class_init (GstGuidedFilterClass *klass)
{
  static const GEnumValue guides[] = {
    { GF_GUIDE_SELF, "Each component guides itself", "self" },
    { GF_GUIDE_LUMA, "Luma guides all components", "luma" },
    { GF_GUIDE_COLOR, "All three components guide each one", "color" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_guided_class);

  /**
   * GstGuidedFilter:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, radius, gst_guided_param_radius (DEFAULT_RADIUS));
  /**
   * GstGuidedFilter:temporal-radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, temporal_radius,
      gst_guided_param_temporal_radius (DEFAULT_TEMPORAL_RADIUS));
  /**
   * GstGuidedFilter:epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, epsilon, gst_guided_param_epsilon (DEFAULT_EPSILON));
  /**
   * GstGuidedFilter:chroma-epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, chroma_epsilon,
      g_param_spec_double ("chroma-epsilon", "Chroma epsilon",
          "Epsilon for U and V (negative = follow epsilon, 0 = leave chroma "
          "as it is)",
          -1, 1, -1, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedFilter:temporal-mode:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, temporal_mode, gst_guided_param_temporal_mode ());
  /**
   * GstGuidedFilter:guide:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, guide,
      g_param_spec_enum ("guide", "Guide",
          "The guidance image, whose edges are kept",
          g_enum_register_static ("GstGuidedFilterGuide", guides),
          GF_GUIDE_SELF, GST_GUIDED_PARAM));
  /**
   * GstGuidedFilter:subsample:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, subsample, gst_guided_param_subsample ());
  /**
   * GstGuidedFilter:detail:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, detail,
      g_param_spec_double ("detail", "Detail",
          "Fraction of the removed detail to add back (0.3 keeps skin texture, "
          "1 changes nothing, 5 enhances detail)",
          0, 10, 0, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedFilter:scene-threshold:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, scene_threshold,
      g_param_spec_double ("scene-threshold", "Scene threshold",
          "Mean absolute difference between frames, on the 0..1 scale, above "
          "which a scene cut resets the temporal window (0 = off)",
          0, 1, 0, GST_GUIDED_PARAM_CONTROLLABLE));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided filter", "Filter/Effect/Video",
      "Smooths or enhances detail over space and time while keeping edges",
      GST_GUIDED_AUTHOR);
}
