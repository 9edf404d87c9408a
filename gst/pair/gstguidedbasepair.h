/* The base class of the two-input elements. Each frame of the driver pad makes
 * one output, together with the follower pad's frame of that time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "base/gstguidedrunner.h"
#include "gstguidedpaircaps.h"
#include "gstguidedpairing.h"

typedef struct {
  GstElement parent;
  GstPad *srcpad;
  GstGuidedPairing pairing;
  GstGuidedRunner runner;

  /* Properties. */
  gboolean emit_signals;
  gint start_time_selection;
  guint64 start_time;

  /* The task's own. */
  GstCaps *offered; /* the possible outputs, once one is negotiated */
  GstVideoInfo out_info;
  GstBufferPool *pool;
  GQueue early_events;     /* that must follow the output's first caps */
  GstClockTime marked_pts; /* of the frame that a sparse input last marked */
  guint warnings;          /* a bit for each that has been posted */
} GstGuidedBasePair;

typedef struct {
  GstElementClass parent_class;
  GstGuidedRunnerClass runner;
  GstGuidedPairFormats formats;
  const char *driver_name, *follower_name;

  /* Its pad may be unlinked or silent, and then holds the driver up once. */
  gboolean follower_is_sparse;

  /* Optional: for a navigation event, after each frame, and on stopping. */
  void (*navigate) (GstGuidedBasePair *pair, GstEvent *event);
  void (*processed) (GstGuidedBasePair *pair);
  void (*stop) (GstGuidedBasePair *pair);
} GstGuidedBasePairClass;

GType gst_guided_base_pair_get_type (void);

void gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *driver_name, const char *follower_name,
    const char *follower_caps, const char *src_caps);

/* Until the element stops, once for each @kind. Subclasses use 1 and up. */
void gst_guided_base_pair_warn_once (
    GstGuidedBasePair *self, int kind, const char *text);
