/* Seeks and flushes of the two-input elements. The driver decides whether a
 * seek succeeds; the second input follows if it can.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedbasepair.h"

G_BEGIN_DECLS

/* For each new input pad. */
void gst_guided_pair_prepare_pad (GstPad *pad);

/* Both take their event. */
gboolean gst_guided_pair_seek (GstGuidedBasePair *self, GstEvent *seek);
gboolean gst_guided_pair_flush_event (
    GstGuidedBasePair *self, GstAggregatorPad *pad, GstEvent *event);

/* For each SEGMENT_DONE of the driver. */
void gst_guided_pair_driver_done (GstGuidedBasePair *self, guint32 seqnum);

G_END_DECLS
