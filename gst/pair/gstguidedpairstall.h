/* What keeps a two-input element from standing still in silence.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedbasepair.h"

G_BEGIN_DECLS

/* These are for the aggregator's thread: when the second input has an event,
 * and when the driver has to wait for that input. */
void gst_guided_pair_expect_driver (GstGuidedBasePair *self);
void gst_guided_pair_make_room (GstGuidedBasePair *self);

/* Undoes both, once that thread has stopped. */
void gst_guided_pair_reset_stall (GstGuidedBasePair *self);

G_END_DECLS
