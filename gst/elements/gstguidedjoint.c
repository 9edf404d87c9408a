/**
 * SECTION:element-guidedjoint
 *
 * Filters the picture on its sink pad under the one on its guide pad, so that
 * the result has the guide's size and edges. It feathers a mask into a matte,
 * upsamples a mask or a depth map, and denoises a picture under its flash twin.
 *
 * |[
 * gst-launch-1.0 guidedjoint name=j output=alpha ! videoconvert ! pngenc ! \
 *     filesink location=cutout.png \
 *     filesrc location=photo.png ! pngdec ! j.guide \
 *     filesrc location=mask.png ! pngdec ! j.sink
 * ]|
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later
 */
#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "guided/joint.h"
#include "pair/gstguidedbasepair.h"

#define DEFAULT_RADIUS 8
#define DEFAULT_TEMPORAL_RADIUS 1
#define DEFAULT_EPSILON 1e-4

typedef struct {
  GstGuidedBasePair parent;
  GfJointSettings settings;
} GstGuidedJoint;

typedef GstGuidedBasePairClass GstGuidedJointClass;

#define SETTING(field) G_STRUCT_OFFSET (GstGuidedJoint, settings.field)

GType gst_guided_joint_get_type (void);
G_DEFINE_TYPE (GstGuidedJoint, gst_guided_joint, GST_TYPE_GUIDED_BASE_PAIR)
GST_ELEMENT_REGISTER_DEFINE (
    guidedjoint, "guidedjoint", GST_RANK_NONE, gst_guided_joint_get_type ())

static gboolean
gst_guided_joint_follows_second (gconstpointer settings)
{
  return ((const GfJointSettings *) settings)->output == GF_JOINT_FILTERED;
}

static GstGuidedOutputs
gst_guided_joint_get_outputs (
    gconstpointer settings, const GstVideoInfo *guide, const GstVideoInfo *sink)
{
  if (!gst_guided_joint_follows_second (settings))
    return gst_guided_alpha_outputs (guide);
  return (GstGuidedOutputs){
    { sink ? GST_VIDEO_INFO_FORMAT (sink) : GST_VIDEO_FORMAT_UNKNOWN }, sink
  };
}

static gchar *
gst_guided_joint_check_inputs (
    const GstVideoInfo *guide, const GstVideoInfo *sink)
{
  if (sink->width <= guide->width && sink->height <= guide->height)
    return NULL;
  return g_strdup_printf ("The picture on the sink pad (%dx%d) is larger than "
                          "the guide (%dx%d): scale it down first",
      sink->width, sink->height, guide->width, guide->height);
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

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_joint_class, GstGuidedJoint);
  klass->get_outputs = gst_guided_joint_get_outputs;
  klass->follows_second = gst_guided_joint_follows_second;
  klass->check_inputs = gst_guided_joint_check_inputs;
  gst_guided_base_pair_class_add_pads (
      klass, "guide", "sink", GST_GUIDED_CAPS, GST_GUIDED_CAPS);

  gst_guided_property_install (
      klass, SETTING (radius), gst_guided_param_radius (DEFAULT_RADIUS));
  gst_guided_property_install (klass, SETTING (temporal_radius),
      gst_guided_param_temporal_radius (DEFAULT_TEMPORAL_RADIUS));
  gst_guided_property_install (
      klass, SETTING (temporal_mode), gst_guided_param_temporal_mode ());
  gst_guided_property_install (
      klass, SETTING (epsilon), gst_guided_param_epsilon (DEFAULT_EPSILON));
  gst_guided_property_install (
      klass, SETTING (subsample), gst_guided_param_subsample ());
  gst_guided_property_install (klass, SETTING (output),
      gst_guided_param_output ("GstGuidedJointOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Joint guided filter", "Filter/Effect/Video",
      "Feathers, upsamples or denoises one video along the edges of another",
      GST_GUIDED_AUTHOR);
}

static void
gst_guided_joint_init (GstGuidedJoint *self)
{
}
