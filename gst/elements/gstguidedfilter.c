/**
 * SECTION:element-guidedfilter
 *
 * The guided filter of He, Sun and Tang, with windows that reach over space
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
 * SPDX-License-Identifier: LGPL-2.1-or-later
 */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "base/gstguidedpresets.h"
#include "gstguidedelements.h"

#define DEFAULT_RADIUS 2
#define DEFAULT_TEMPORAL_RADIUS 1
#define DEFAULT_EPSILON 0.002

typedef struct {
  GstGuidedBaseFilter parent;
  GfGuidedSettings settings;
} GstGuidedFilter;

typedef GstGuidedBaseFilterClass GstGuidedFilterClass;

#define SETTING(field) G_STRUCT_OFFSET (GstGuidedFilter, settings.field)

GType gst_guided_filter_get_type (void);
G_DEFINE_TYPE_WITH_CODE (GstGuidedFilter, gst_guided_filter,
    GST_TYPE_GUIDED_BASE_FILTER,
    G_IMPLEMENT_INTERFACE (GST_TYPE_PRESET, gst_guided_presets_init))
GST_ELEMENT_REGISTER_DEFINE (
    guidedfilter, "guidedfilter", GST_RANK_NONE, gst_guided_filter_get_type ())

static void
gst_guided_filter_class_init (GstGuidedFilterClass *klass)
{
  static const GEnumValue guides[] = {
    { GF_GUIDE_SELF, "Each component guides itself", "self" },
    { GF_GUIDE_LUMA, "Luma guides all components", "luma" },
    { GF_GUIDE_COLOR, "All three components guide each one", "color" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_guided_class, GstGuidedFilter);

  gst_guided_property_install (
      klass, SETTING (radius), gst_guided_param_radius (DEFAULT_RADIUS));
  gst_guided_property_install (klass, SETTING (temporal_radius),
      gst_guided_param_temporal_radius (DEFAULT_TEMPORAL_RADIUS));
  gst_guided_property_install (
      klass, SETTING (epsilon), gst_guided_param_epsilon (DEFAULT_EPSILON));
  gst_guided_property_install (klass, SETTING (chroma_epsilon),
      g_param_spec_double ("chroma-epsilon", "Chroma epsilon",
          "Epsilon for U and V (negative = follow epsilon, 0 = leave chroma "
          "as it is)",
          -1, 1, -1, GST_GUIDED_PARAM_STRENGTH));
  gst_guided_property_install (
      klass, SETTING (temporal_mode), gst_guided_param_temporal_mode ());
  gst_guided_property_install (klass, SETTING (guide),
      g_param_spec_enum ("guide", "Guide", "Whose edges are kept",
          g_enum_register_static ("GstGuidedFilterGuide", guides),
          GF_GUIDE_SELF, GST_GUIDED_PARAM));
  gst_guided_property_install (
      klass, SETTING (subsample), gst_guided_param_subsample ());
  gst_guided_property_install (klass, SETTING (detail),
      g_param_spec_double ("detail", "Detail",
          "Share of the removed detail to add back (0.3 keeps skin texture, "
          "1 changes nothing, 5 enhances detail)",
          0, 10, 0, GST_GUIDED_PARAM_STRENGTH));
  gst_guided_property_install (klass, SETTING (scene_threshold),
      g_param_spec_double ("scene-threshold", "Scene threshold",
          "Mean absolute difference between frames, on the 0..1 scale, above "
          "which no window reaches across them (0 = off)",
          0, 1, 0, GST_GUIDED_PARAM_STRENGTH));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided filter", "Filter/Effect/Video",
      "Smooths or enhances detail over space and time while keeping edges",
      GST_GUIDED_AUTHOR);
}

static void
gst_guided_filter_init (GstGuidedFilter *self)
{
}
