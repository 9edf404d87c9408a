/**
 * SECTION:element-guideddehaze
 *
 * Removes haze by the dark channel prior, with the transmission refined by the
 * guided filter and smoothed over time. It adds no latency.
 *
 * |[
 * gst-launch-1.0 filesrc location=foggy.mp4 ! decodebin ! guideddehaze ! \
 *     videoconvert ! autovideosink
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "tone/dehaze.h"

#define DEFAULT_STRENGTH 0.9

GST_GUIDED_DEFINE_ELEMENT (
    guideddehaze, GstGuidedDehaze, gst_guided_dehaze, Filter, GfDehazeSettings)

static void
gst_guided_dehaze_class_init (GstGuidedDehazeClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_DEHAZE_IMAGE, "The frame without haze", "image" },
    { GF_DEHAZE_TRANSMISSION,
        "The estimated transmission, as grey in the input's format (white = no "
        "haze, so nothing is removed)",
        "transmission" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_dehaze_class);

  /**
   * GstGuidedDehaze:strength:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, strength,
      g_param_spec_double ("strength", "Strength",
          "Fraction of the estimated haze to remove (0 = none, 1 = all)", 0, 1,
          DEFAULT_STRENGTH, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedDehaze:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedDehazeOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided dehazer", "Filter/Effect/Video",
      "Removes haze and fog, with no latency", GST_GUIDED_AUTHOR);
}
