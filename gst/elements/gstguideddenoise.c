/**
 * SECTION:element-guideddenoise
 *
 * Removes camera noise with no latency and nothing to tune. It measures the
 * noise, averages over time along the motion, and removes the remaining noise
 * with an edge-preserving spatial filter.
 *
 * |[
 * gst-launch-1.0 v4l2src ! guideddenoise ! videoconvert ! autovideosink
 * ]|
 *
 * It has the presets live, fast, best, keep-grain and restore: `guideddenoise
 * @preset=best`.
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedparams.h"
#include "base/gstguidedpresets.h"
#include "denoise/denoise.h"
#include "dsp/denoise/denoise.h"
#include "gstguidedelements.h"

/* Each preset sets all of these, so that it replaces the one before. */
#define LIVE                                                             \
  "strength=1 chroma-strength=1 noise-sigma=0 motion-compensation=true " \
  "lookahead=0 max-scales=4 despeckle=false"

static const GstGuidedPreset presets[] = {
  { "live", "The defaults, with no latency", LIVE },
  { "fast", "For small boards and fixed cameras",
      LIVE " motion-compensation=false max-scales=1" },
  { "best", "For files: twelve frames of delay", LIVE " lookahead=12" },
  { "keep-grain", "Removes colour noise, and leaves some grain",
      LIVE " strength=0.7 chroma-strength=1.4" },
  { "restore", "For tapes and film: best, and removes specks too",
      LIVE " lookahead=12 despeckle=true" },
  { NULL, NULL, NULL },
};

GST_GUIDED_DEFINE_ELEMENT (guideddenoise, GstGuidedDenoise, gst_guided_denoise,
                           Filter, GfDenoiseSettings,
                           gst_guided_presets_add (g_define_type_id, presets);)

static void
gst_guided_denoise_class_init (GstGuidedDenoiseClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_DENOISE_IMAGE, "The denoised frame", "image" },
    { GF_DENOISE_NOISE,
        "The local noise estimate, as grey (white = a standard "
        "deviation of 1/8)",
        "noise" },
    { GF_DENOISE_REMOVED,
        "The removed noise, amplified four times, around middle grey",
        "removed" },
    { 0, NULL, NULL },
  };

  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_denoise_class);

  /**
   * GstGuidedDenoise:strength:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, strength,
      g_param_spec_double ("strength", "Strength",
          "Below 1, the weight of the result in a blend with the input; above "
          "1, a multiplier on the noise level",
          0, 4, 1, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedDenoise:chroma-strength:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, chroma_strength,
      g_param_spec_double ("chroma-strength", "Chroma strength",
          "Multiplier on strength for colour (0 = leave colour as it is)", 0, 4,
          1, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedDenoise:noise-sigma:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, noise_sigma,
      g_param_spec_double ("noise-sigma", "Noise sigma",
          "Standard deviation of the noise on the 0..1 scale, for all "
          "components (0 = estimate it)",
          0, 1, 0, GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstGuidedDenoise:motion-compensation:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, motion_compensation,
      g_param_spec_boolean ("motion-compensation", "Motion compensation",
          "Compensate motion; off is faster, and denoises moving areas less",
          TRUE, GST_GUIDED_PARAM));
  /**
   * GstGuidedDenoise:lookahead:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, lookahead,
      g_param_spec_uint ("lookahead", "Look-ahead",
          "Future frames to use, by which the video is delayed (0 = no "
          "latency)",
          0, GF_MAX_LOOKAHEAD, 0, GST_GUIDED_PARAM));
  /**
   * GstGuidedDenoise:max-scales:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, max_scales,
      g_param_spec_uint ("max-scales", "Maximum scales",
          "Pyramid levels of the spatial filter; fewer are faster, and leave "
          "more low-frequency noise",
          1, GF_NOISE_SCALES, GF_NOISE_SCALES, GST_GUIDED_PARAM));
  /**
   * GstGuidedDenoise:dither:
   *
   * Since: 0.2.0
   */
  GST_GUIDED_INSTALL (klass, dither,
      g_param_spec_boolean ("dither", "Dither",
          "Dither smooth areas whose noise was removed, so that they show no "
          "banding",
          TRUE, GST_GUIDED_PARAM));
  /**
   * GstGuidedDenoise:despeckle:
   *
   * Since: 0.2.0
   */
  GST_GUIDED_INSTALL (klass, despeckle,
      g_param_spec_boolean ("despeckle", "Despeckle",
          "Remove hot and dead pixels, and with lookahead also dust that lasts "
          "one frame; stars and snow go too. It acts at any strength",
          FALSE, GST_GUIDED_PARAM));
  /**
   * GstGuidedDenoise:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedDenoiseOutput", outputs));
  /**
   * GstGuidedDenoise:estimated-noise:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, estimated_noise,
      g_param_spec_double ("estimated-noise", "Estimated noise",
          "Standard deviation of the noise measured in luma (green for RGB), "
          "on the 0..1 scale",
          0, 1, 0, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided denoiser", "Filter/Effect/Video",
      "Removes camera noise with no latency and nothing to tune",
      GST_GUIDED_AUTHOR);
}
