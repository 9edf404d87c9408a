/**
 * SECTION:element-guidedflow
 *
 * Estimates dense optical flow: block matching proposes vectors, their costs
 * are aggregated by the guided filter, and the best are refined to sub-pixel
 * precision. Output frame n holds the motion from frame n to frame n + 1, so
 * the element delays by one frame.
 *
 * The preset fast estimates flow at half the size: `guidedflow @preset=fast`.
 *
 * |[
 * gst-launch-1.0 filesrc location=input.mp4 ! decodebin ! \
 *     guidedflow output=color ! videoconvert ! autovideosink
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "base/gstguidedpresets.h"
#include "flow/flow.h"
#include "gstguidedelements.h"

#define DEFAULT_MAX_MOTION 32
#define DEFAULT_RADIUS 4
#define DEFAULT_EPSILON 1e-4

static GstStaticPadTemplate src_template =
    GST_STATIC_PAD_TEMPLATE ("src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_STATIC_CAPS (
            GST_VIDEO_CAPS_MAKE ("{ ARGB64, " GST_GUIDED_RGB_NAMES " }")));

static const GstGuidedPreset presets[] = {
  { "fast", "For live video: estimates flow at half the size",
      "finest-level=1" },
  { NULL, NULL, NULL },
};

GST_GUIDED_DEFINE_ELEMENT (guidedflow, GstGuidedFlow, gst_guided_flow, Filter,
                           GfFlowSettings,
                           gst_guided_presets_add (g_define_type_id, presets);)

static GstCaps *
gst_guided_flow_transform_caps (GstBaseTransform *transform,
    GstPadDirection direction, GstCaps *caps, GstCaps *filter)
{
  GST_OBJECT_LOCK (transform);
  const GfFlowOutput output = ((GstGuidedFlow *) transform)->settings.output;
  GST_OBJECT_UNLOCK (transform);

  g_autoptr (GstCaps) geometry = gst_caps_copy (caps);
  g_autoptr (GstCaps) formats = direction == GST_PAD_SRC
      ? gst_pad_get_pad_template_caps (transform->sinkpad)
      : gst_caps_from_string (output == GF_FLOW_VECTORS
                ? "video/x-raw, format = ARGB64"
                : "video/x-raw, format = { " GST_GUIDED_RGB_NAMES " }");

  for (guint i = 0; i < gst_caps_get_size (geometry); i++)
    gst_structure_remove_fields (gst_caps_get_structure (geometry, i), "format",
        "colorimetry", "chroma-site", NULL);

  g_autoptr (GstCaps) possible =
      gst_caps_intersect_full (geometry, formats, GST_CAPS_INTERSECT_FIRST);
  return filter
      ? gst_caps_intersect_full (filter, possible, GST_CAPS_INTERSECT_FIRST)
      : gst_caps_ref (possible);
}

static void
gst_guided_flow_notify (GObject *object, GParamSpec *pspec)
{
  if (g_str_equal (pspec->name, "output"))
    gst_base_transform_reconfigure_src (GST_BASE_TRANSFORM (object));
}

static void
gst_guided_flow_class_init (GstGuidedFlowClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_FLOW_VECTORS,
        "ARGB64 with R = 64 u + 32768, G = 64 v + 32768, and B = 1 where valid",
        "vectors" },
    { GF_FLOW_COLOR,
        "Hue for direction, and saturation for speed up to max-motion",
        "color" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_flow_class);
  G_OBJECT_CLASS (klass)->notify = gst_guided_flow_notify;
  GST_BASE_TRANSFORM_CLASS (klass)->transform_caps =
      gst_guided_flow_transform_caps;
  gst_element_class_add_static_pad_template (
      GST_ELEMENT_CLASS (klass), &src_template);

  /**
   * GstGuidedFlow:max-motion:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, max_motion,
      g_param_spec_uint ("max-motion", "Maximum motion",
          "Largest displacement between two frames, in pixels along either "
          "axis",
          1, GF_FLOW_MAX_MOTION, DEFAULT_MAX_MOTION, GST_GUIDED_PARAM));
  /**
   * GstGuidedFlow:finest-level:
   *
   * Since: 0.2.0
   */
  GST_GUIDED_INSTALL (klass, finest_level,
      g_param_spec_uint ("finest-level", "Finest level",
          "Estimate flow on frames halved this many times, and upsample it: "
          "each level takes less than half the time",
          0, GF_FLOW_MAX_FINEST_LEVEL, 0, GST_GUIDED_PARAM));
  /**
   * GstGuidedFlow:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, radius, gst_guided_param_cost_radius (DEFAULT_RADIUS));
  /**
   * GstGuidedFlow:epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, epsilon, gst_guided_param_epsilon (DEFAULT_EPSILON));
  /**
   * GstGuidedFlow:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, output, gst_guided_param_output ("GstGuidedFlowOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided optical flow", "Filter/Analyzer/Video",
      "Finds how far each pixel moves until the next frame", GST_GUIDED_AUTHOR);
}
