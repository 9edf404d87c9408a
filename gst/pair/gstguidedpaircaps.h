/* Negotiates caps for the two-input base class: which outputs the inputs allow,
 * and which inputs lead to an output that downstream accepts.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

typedef struct {
  GstVideoFormat formats[8]; /* best first, up to GST_VIDEO_FORMAT_UNKNOWN */
  const GstVideoInfo
      *colors; /* the input whose colorimetry they keep, or NULL */
} GstGuidedOutputs;

/* Returns the outputs that an element can make from a main input of @info.
 * @second is NULL if its caps are not known. The list is then empty if the
 * output has the second input's format, which leaves the choice to downstream.
 */
typedef GstGuidedOutputs (*GstGuidedOutputsFunc) (gconstpointer settings,
    const GstVideoInfo *info, const GstVideoInfo *second);

/* Returns the formats with alpha that can hold a frame of @info. */
GstGuidedOutputs gst_guided_alpha_outputs (const GstVideoInfo *info);

/* Returns @main_caps in each of the formats of @outputs. */
GstCaps *gst_guided_pair_output_caps (
    const GstCaps *main_caps, const GstGuidedOutputs *outputs);

/* Returns the best of the @offered outputs that downstream of @srcpad accepts,
 * or NULL. Downstream may choose the colorimetry, unless the output
 * @keeps_colors of an input. */
GstCaps *gst_guided_pair_choose_output (
    GstPad *srcpad, GstCaps *offered, gboolean keeps_colors);

/* Answers a caps @query on the sink @pad with the caps that lead to an output
 * that downstream of @srcpad accepts. */
void gst_guided_pair_query_caps (GstGuidedOutputsFunc get_outputs,
    gconstpointer settings, GstPad *pad, gboolean is_main, GstPad *srcpad,
    GstQuery *query);
