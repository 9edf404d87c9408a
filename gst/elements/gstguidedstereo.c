/**
 * SECTION:element-guidedstereo
 *
 * Estimates the disparity of the left view of a rectified stereo pair by cost
 * volume filtering, with that view as the guide. The result is in sixteenths of
 * a pixel, and the views may differ in exposure. A temporal radius makes the
 * disparity more stable, and delays it by that many frames.
 *
 * |[
 * gst-launch-1.0 guidedstereo name=s output=color ! videoconvert ! \
 *     autovideosink \
 *     filesrc location=left.mkv ! decodebin ! s.left \
 *     filesrc location=right.mkv ! decodebin ! s.right
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "pair/gstguidedbasepair.h"
#include "stereo/stereo.h"

#define DEFAULT_MAX_DISPARITY 64
#define DEFAULT_RADIUS 9
#define DEFAULT_TEMPORAL_RADIUS 0
#define DEFAULT_EPSILON 1e-4

GST_GUIDED_DEFINE_ELEMENT (
    guidedstereo, GstGuidedStereo, gst_guided_stereo, Pair, GfStereoSettings)

static GstGuidedOutputs
gst_guided_stereo_get_outputs (
    gconstpointer settings, const GstVideoInfo *left, const GstVideoInfo *right)
{
  if (((const GfStereoSettings *) settings)->output == GF_STEREO_COLOR)
    return (GstGuidedOutputs){ { GST_GUIDED_RGB_LIST }, NULL };
  return (GstGuidedOutputs){ { GST_VIDEO_FORMAT_GRAY16_LE }, NULL };
}

static gchar *
gst_guided_stereo_check_inputs (
    const GstVideoInfo *left, const GstVideoInfo *right)
{
  if (left->width == right->width && left->height == right->height)
    return NULL;
  return g_strdup_printf ("The views must have the same size, but the left is "
                          "%dx%d and the right %dx%d",
      left->width, left->height, right->width, right->height);
}

static void
gst_guided_stereo_class_init (GstGuidedStereoClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_STEREO_DISPARITY,
        "The left view's disparity in pixels times 16, as GRAY16_LE",
        "disparity" },
    { GF_STEREO_COLOR, "False colour, from blue at 0 to red at max-disparity",
        "color" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_stereo_class);
  klass->get_outputs = gst_guided_stereo_get_outputs;
  klass->check_inputs = gst_guided_stereo_check_inputs;
  gst_guided_base_pair_class_add_pads (klass, "left", "right", GST_GUIDED_CAPS,
      GST_VIDEO_CAPS_MAKE ("{ GRAY16_LE, " GST_GUIDED_RGB_NAMES " }"));

  /**
   * GstGuidedStereo:max-disparity:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, max_disparity,
      g_param_spec_uint ("max-disparity", "Maximum disparity",
          "Largest disparity to search, in pixels; a larger one takes more "
          "time",
          1, GF_STEREO_MAX_DISPARITY, DEFAULT_MAX_DISPARITY, GST_GUIDED_PARAM));
  /**
   * GstGuidedStereo:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, radius, gst_guided_param_cost_radius (DEFAULT_RADIUS));
  /**
   * GstGuidedStereo:temporal-radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, temporal_radius,
      g_param_spec_uint ("temporal-radius", "Temporal radius",
          "Frames on each side over which costs are aggregated; delays by this "
          "many frames",
          0, GF_VOLUME_MAX_TEMPORAL_RADIUS, DEFAULT_TEMPORAL_RADIUS,
          GST_GUIDED_PARAM));
  /**
   * GstGuidedStereo:epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, epsilon, gst_guided_param_epsilon (DEFAULT_EPSILON));
  /**
   * GstGuidedStereo:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedStereoOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided stereo matcher", "Filter/Analyzer/Video",
      "Finds depth, as disparity, from a rectified stereo pair",
      GST_GUIDED_AUTHOR);
}
