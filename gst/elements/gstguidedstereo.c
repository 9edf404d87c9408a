/**
 * SECTION:element-guidedstereo
 *
 * Finds the disparity of the left view of a rectified stereo pair, by filtering
 * the cost of each disparity under that view. The result is in sixteenths of a
 * pixel, and the views may differ in exposure. With a temporal radius the depth
 * is steadier, and comes that many frames later.
 *
 * |[
 * gst-launch-1.0 guidedstereo name=s output=color ! videoconvert ! \
 *     autovideosink \
 *     filesrc location=left.mkv ! decodebin ! s.left \
 *     filesrc location=right.mkv ! decodebin ! s.right
 * ]|
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later
 */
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
    { GF_STEREO_COLOR,
        "A picture of it, from blue at 0 to red at max-disparity", "color" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNS (gf_stereo_class);
  klass->formats.get_outputs = gst_guided_stereo_get_outputs;
  klass->formats.check_inputs = gst_guided_stereo_check_inputs;
  gst_guided_base_pair_class_add_pads (klass, "left", "right", GST_GUIDED_CAPS,
      GST_VIDEO_CAPS_MAKE ("{ GRAY16_LE, " GST_GUIDED_RGB_NAMES " }"));

  GST_GUIDED_INSTALL (klass, max_disparity,
      g_param_spec_uint ("max-disparity", "Maximum disparity",
          "How many pixels further left a point can lie in the right view; "
          "time grows in proportion",
          1, GF_STEREO_MAX_DISPARITY, DEFAULT_MAX_DISPARITY, GST_GUIDED_PARAM));
  GST_GUIDED_INSTALL (
      klass, radius, gst_guided_param_cost_radius (DEFAULT_RADIUS));
  GST_GUIDED_INSTALL (klass, temporal_radius,
      g_param_spec_uint ("temporal-radius", "Temporal radius",
          "Frames before and after each one that steady its depth; delays by "
          "this many frames",
          0, GF_VOLUME_MAX_TEMPORAL_RADIUS, DEFAULT_TEMPORAL_RADIUS,
          GST_GUIDED_PARAM));
  GST_GUIDED_INSTALL (
      klass, epsilon, gst_guided_param_epsilon (DEFAULT_EPSILON));
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedStereoOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided stereo matcher", "Filter/Analyzer/Video",
      "Finds depth, as disparity, from a rectified stereo pair",
      GST_GUIDED_AUTHOR);
}
