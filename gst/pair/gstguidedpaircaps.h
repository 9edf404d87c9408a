/* Caps of the two-input elements: which outputs the inputs allow, and the other
 * way round.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

typedef struct {
  GstVideoFormat formats[8];  /* best first, up to GST_VIDEO_FORMAT_UNKNOWN */
  const GstVideoInfo *colors; /* the input whose colorimetry they keep */
} GstGuidedOutputs;

typedef struct {
  /* @follower is NULL if its caps are not known; an empty list leaves the
   * choice to downstream. */
  GstGuidedOutputs (*get_outputs) (gconstpointer settings,
      const GstVideoInfo *driver, const GstVideoInfo *follower);
  /* Optional: whether the output has the follower's format. */
  gboolean (*keeps_follower) (gconstpointer settings);
  /* Optional: why these two cannot be paired, or NULL. */
  gchar *(*check_inputs) (
      const GstVideoInfo *driver, const GstVideoInfo *follower);
} GstGuidedPairFormats;

/* The formats with alpha that can hold @picture. */
GstGuidedOutputs gst_guided_alpha_outputs (const GstVideoInfo *picture);

/* The driver's caps in each of @outputs' formats. */
GstCaps *gst_guided_pair_output_caps (
    const GstCaps *driver, const GstGuidedOutputs *outputs);

/* The best of the @offered outputs that downstream of @srcpad takes, or NULL.
 * Unless it @keeps_colors of an input, downstream may choose its colorimetry.
 */
GstCaps *gst_guided_pair_choose_output (
    GstPad *srcpad, GstCaps *offered, gboolean keeps_colors);

/* Answers with the caps of @pad that lead to an output that downstream takes.
 */
void gst_guided_pair_query_caps (const GstGuidedPairFormats *rules,
    gconstpointer settings, GstPad *pad, gboolean is_driver, GstPad *srcpad,
    GstQuery *query);
