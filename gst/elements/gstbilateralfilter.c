/**
 * SECTION:element-bilateralfilter
 *
 * Applies Tomasi and Manduchi's bilateral filter to each component. Its cost
 * grows with the square of the radius.
 *
 * |[
 * gst-launch-1.0 videotestsrc ! bilateralfilter radius=3 sigma-range=0.1 ! \
 *     videoconvert ! autovideosink
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguidedbasefilter.h"
#include "base/gstguidedproperty.h"
#include "bilateral/bilateral.h"
#include "gstguidedelements.h"

#define DEFAULT_RADIUS 2
#define DEFAULT_SIGMA_SPATIAL 1.5
#define DEFAULT_SIGMA_RANGE 0.08

GST_GUIDED_DEFINE_ELEMENT (bilateralfilter, GstBilateralFilter,
    gst_bilateral_filter, Filter, GfBilateralSettings)

static void
gst_bilateral_filter_class_init (GstBilateralFilterClass *klass)
{
  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_bilateral_class);

  /**
   * GstBilateralFilter:radius:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, radius,
      g_param_spec_uint ("radius", "Radius",
          "Radius of the disc of neighbours, in luma pixels", 0,
          GF_BILATERAL_MAX_RADIUS, DEFAULT_RADIUS,
          GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstBilateralFilter:sigma-spatial:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, sigma_spatial,
      g_param_spec_double ("sigma-spatial", "Spatial sigma",
          "Standard deviation of the spatial weights, in luma pixels (0 = no "
          "filtering)",
          0, GF_MAX_SIDE, DEFAULT_SIGMA_SPATIAL,
          GST_GUIDED_PARAM_CONTROLLABLE));
  /**
   * GstBilateralFilter:sigma-range:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, sigma_range,
      g_param_spec_double ("sigma-range", "Range sigma",
          "Standard deviation of the range weights, on the 0..1 scale (0 = no "
          "filtering)",
          0, 1, DEFAULT_SIGMA_RANGE, GST_GUIDED_PARAM_CONTROLLABLE));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Bilateral filter", "Filter/Effect/Video",
      "Smooths each frame by a mean of the neighbours that are near in value",
      GST_GUIDED_AUTHOR);
}
