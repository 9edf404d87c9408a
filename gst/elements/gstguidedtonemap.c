/**
 * SECTION:element-guidedtonemap
 *
 * Splits log luminance into a base layer and detail with the guided filter, and
 * compresses the base towards white, which lifts the shadows and keeps their
 * texture. The curve is fixed, unless auto-exposure fits it to each shot.
 *
 * |[
 * gst-launch-1.0 filesrc location=hdr.mkv ! decodebin ! guidedtonemap ! \
 *     videoconvert ! autovideosink
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "tone/tonemap.h"

#define DEFAULT_COMPRESSION 0.5
#define DEFAULT_RADIUS 32
#define DEFAULT_EPSILON 0.002

GST_GUIDED_DEFINE_ELEMENT (guidedtonemap, GstGuidedTonemap, gst_guided_tonemap,
    Filter, GfTonemapSettings)

static void
gst_guided_tonemap_class_init (GstGuidedTonemapClass *klass)
{
  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_tonemap_class);

  /**
   * GstGuidedTonemap:compression:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, compression,
      g_param_spec_double ("compression", "Compression",
          "How far shadows are lifted, as a fraction of their distance below "
          "white in stops (0 = not at all, 0.5 brings 1/64 of white to about "
          "1/8, 1 evens out all lighting)",
          0, 1, DEFAULT_COMPRESSION, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedTonemap:detail:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, detail,
      g_param_spec_double ("detail", "Detail",
          "Gain on local contrast (0 = smooth it away, 1 = keep it, 2 = "
          "double it)",
          0, 10, 1, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedTonemap:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, radius,
      g_param_spec_uint ("radius", "Radius",
          "Radius of the filter that separates base and detail, in luma pixels "
          "(0 = one global curve)",
          0, GF_GUIDED_MAX_RADIUS, DEFAULT_RADIUS,
          GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedTonemap:epsilon:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, epsilon,
      g_param_spec_double ("epsilon", "Epsilon",
          "Variance of log luma, with 16 stops as 0..1, below which contrast "
          "counts as detail and is kept (0.001 is a deviation of half a stop, "
          "0.004 of one; more gives more contrast, and halos)",
          0, 1, DEFAULT_EPSILON, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedTonemap:auto-exposure:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, auto_exposure,
      g_param_spec_boolean ("auto-exposure", "Automatic exposure",
          "Bring the frame's typical brightness to middle grey, at once "
          "after a cut and slowly within a shot, and compress towards that "
          "instead of white",
          FALSE, GST_GUIDED_PARAM));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided tone mapper", "Filter/Effect/Video",
      "Lifts shadows towards white and keeps local detail, with no latency",
      GST_GUIDED_AUTHOR);
}
