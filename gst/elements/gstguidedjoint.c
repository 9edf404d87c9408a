/**
 * SECTION:element-guidedjoint
 *
 * Applies the guided filter to the video on its sink pad, with the video on its
 * guide pad as guidance, so that the result has the guide's size and edges. It
 * can denoise a photograph with the help of one taken with flash. With
 * content=mask it refines a rough mask into a temporally stable matte, and with
 * content=depth it fills the holes of a depth map and upsamples it.
 *
 * |[
 * gst-launch-1.0 guidedjoint name=j content=mask output=alpha ! \
 *     videoconvert ! pngenc ! filesink location=cutout.png \
 *     filesrc location=photo.png ! pngdec ! j.guide \
 *     filesrc location=mask.png ! pngdec ! j.sink
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "joint/content.h"
#include "pair/gstguidedbasepair.h"

#define DEFAULT_RADIUS 8
#define DEFAULT_TEMPORAL_RADIUS 1
#define DEFAULT_EPSILON 1e-4

GST_GUIDED_DEFINE_ELEMENT (
    guidedjoint, GstGuidedJoint, gst_guided_joint, Pair, GfJointSettings)

static GstGuidedOutputs
gst_guided_joint_get_outputs (
    gconstpointer settings, const GstVideoInfo *guide, const GstVideoInfo *sink)
{
  if (((const GfJointSettings *) settings)->output == GF_JOINT_ALPHA)
    return gst_guided_alpha_outputs (guide);
  return (GstGuidedOutputs){
    { sink ? GST_VIDEO_INFO_FORMAT (sink) : GST_VIDEO_FORMAT_UNKNOWN }, sink
  };
}

static void
gst_guided_joint_class_init (GstGuidedJointClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_JOINT_FILTERED, "The filtered input, in its own format", "filtered" },
    { GF_JOINT_ALPHA, "The guide, with the filtered luma as its alpha",
        "alpha" },
    { 0, NULL, NULL },
  };
  static const GEnumValue contents[] = {
    { GF_JOINT_PICTURE, "Any video, for the plain guided filter", "picture" },
    { GF_JOINT_MASK, "A mask, which becomes a temporally stable matte",
        "mask" },
    { GF_JOINT_DEPTH, "A depth map, with 0 for unknown", "depth" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_content_class);
  klass->get_outputs = gst_guided_joint_get_outputs;
  gst_guided_base_pair_class_add_pads (
      klass, "guide", "sink", GST_GUIDED_CAPS, GST_GUIDED_CAPS);

  /**
   * GstGuidedJoint:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, radius, gst_guided_param_radius (DEFAULT_RADIUS));
  /**
   * GstGuidedJoint:temporal-radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, temporal_radius,
      gst_guided_param_temporal_radius (DEFAULT_TEMPORAL_RADIUS));
  /**
   * GstGuidedJoint:temporal-mode:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, temporal_mode, gst_guided_param_temporal_mode ());
  /**
   * GstGuidedJoint:epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, epsilon, gst_guided_param_epsilon (DEFAULT_EPSILON));
  /**
   * GstGuidedJoint:subsample:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, subsample, gst_guided_param_subsample ());
  /**
   * GstGuidedJoint:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (
      klass, output, gst_guided_param_output ("GstGuidedJointOutput", outputs));
  /**
   * GstGuidedJoint:content:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, content,
      g_param_spec_enum ("content", "Content", "What the sink pad receives",
          g_enum_register_static ("GstGuidedJointContent", contents),
          GF_JOINT_PICTURE, GST_GUIDED_PARAM));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Joint guided filter", "Filter/Effect/Video",
      "Feathers, upsamples or denoises one video along the edges of another",
      GST_GUIDED_AUTHOR);
}
