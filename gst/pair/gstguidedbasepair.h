/* Declares the base class of the two-input elements in gst/elements. Each frame
 * of the main input makes one output frame, together with the second input's
 * frame of the same time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "base/gstguidedrunner.h"
#include "gstguidedpaircaps.h"
#include "gstguidedpairing.h"

typedef struct {
  GstElement parent;
  GstPad *srcpad;
  GstGuidedPairing pairing;

  /* Only the task uses the rest while it runs. */
  GstGuidedRunner runner;
  GstCaps *offered; /* the possible outputs, once one of them is negotiated */
  GstVideoInfo out_info;
  GstBufferPool *pool;
  GQueue early_events; /* these must follow the output's first caps */
  /* The time of the main frame that got a new sparse partner. */
  GstClockTime sparse_partner_pts;
  guint posted_warnings; /* has one bit for each kind */
} GstGuidedBasePair;

typedef struct {
  GstElementClass parent_class;
  GstGuidedRunnerClass runner;
  GstGuidedOutputsFunc get_outputs;
  GstGuidedSecondMode second_mode;

  /* The rest is optional. This returns a message that says why frames of these
   * formats cannot be paired, or NULL if they can. */
  gchar *(*check_inputs) (const GstVideoInfo *info, const GstVideoInfo *second);

  /* These are called for a navigation event, after each frame, and when the
   * element stops. */
  void (*navigate) (GstGuidedBasePair *pair, GstEvent *event);
  void (*processed) (GstGuidedBasePair *pair);
  void (*stop) (GstGuidedBasePair *pair);
} GstGuidedBasePairClass;

#define GST_GUIDED_BASE_PAIR_GET_CLASS(self) \
  ((GstGuidedBasePairClass *) G_OBJECT_GET_CLASS (self))

GType gst_guided_base_pair_get_type (void);

/* Adds the three pad templates. The main input takes GST_GUIDED_CAPS. */
void gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *main_name, const char *second_name, const char *second_caps,
    const char *src_caps);

/* gstguidedpairtask.c has the following. */

/* Runs one iteration of the source pad's task for the element @data. */
void gst_guided_base_pair_loop (gpointer data);

/* Returns the element to its initial state. No thread may be streaming. */
void gst_guided_base_pair_reset (GstGuidedBasePair *self);

/* Posts the warning @text, unless one of this @kind has been posted since the
 * element started. Subclasses number their kinds from 1. */
void gst_guided_base_pair_warn_once (
    GstGuidedBasePair *self, int kind, const char *text);
