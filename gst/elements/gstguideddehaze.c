/**
 * SECTION:element-guideddehaze
 *
 * Removes haze by the dark channel prior, with the transmission refined by the
 * guided filter and kept steady over time. It adds no latency.
 *
 * |[
 * gst-launch-1.0 filesrc location=foggy.mp4 ! decodebin ! guideddehaze ! \
 *     videoconvert ! autovideosink
 * ]|
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later
 */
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
    { GF_DEHAZE_IMAGE, "The picture without haze", "image" },
    { GF_DEHAZE_TRANSMISSION,
        "The share of the scene's light taken to get through, as grey in the "
        "input's format (white = all, so nothing is removed)",
        "transmission" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNS (gf_dehaze_class);

  GST_GUIDED_INSTALL (klass, strength,
      g_param_spec_double ("strength", "Strength",
          "Share of the estimated haze to remove (0 = leave the picture as it "
          "is, 1 = all of it)",
          0, 1, DEFAULT_STRENGTH, GST_GUIDED_PARAM_STRENGTH));
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedDehazeOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided dehazer", "Filter/Effect/Video",
      "Removes haze and fog, with no latency", GST_GUIDED_AUTHOR);
}
