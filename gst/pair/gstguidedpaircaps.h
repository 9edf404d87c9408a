/* The caps and buffer pools of the two-input elements.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedbasepair.h"

G_BEGIN_DECLS

/* The driver's size and rate in each of @outputs' formats. */
GstCaps *gst_guided_pair_output_caps (
    const GstVideoInfo *driver, const GstGuidedOutputs *outputs);

/* Answers a caps query on @pad with what leads to an output that downstream
 * takes. */
void gst_guided_pair_query_caps (
    GstGuidedBasePair *self, GstAggregatorPad *pad, GstQuery *query);

gboolean gst_guided_pair_propose_allocation (
    GstGuidedBasePair *self, GstQuery *query);

gboolean gst_guided_pair_decide_allocation (
    GstAggregator *aggregator, GstQuery *query);

G_END_DECLS
