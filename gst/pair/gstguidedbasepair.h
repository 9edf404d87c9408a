/* The base class of the two-input elements. Each frame of the driver pad makes
 * one output, together with the second pad's frame of that time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "base/gstguidedrunner.h"
#include "gstguidedpairing.h"

G_BEGIN_DECLS

#define GST_TYPE_GUIDED_BASE_PAIR (gst_guided_base_pair_get_type ())
#define GST_GUIDED_BASE_PAIR(obj) \
  (G_TYPE_CHECK_INSTANCE_CAST (   \
      (obj), GST_TYPE_GUIDED_BASE_PAIR, GstGuidedBasePair))

typedef struct {
  GstAggregator parent;
  GstGuidedRunner runner;
  GstGuidedPairing second;

  GstAggregatorPad *driver;
  GstSegment segment;
  GstCaps *driver_caps;
  GstVideoInfo driver_info;

  GstCaps *offered;      /* the output caps to choose from */
  GstVideoInfo out_info; /* the choice */
  GQueue early_events;   /* that must follow the output's caps and segment */
  guint32 segment_seqnum;
  GstClockTime marked_pts; /* of the frame that a sparse input last marked */
  gboolean segment_sent, warned;
  GstClockID link_alarm;
  GstClockTime raised_latency, user_latency; /* the property, now and before */
  GMutex own_flush_lock; /* held while a pad has a flush that upstream lacks */

  /* Atomic. */
  guint32 flush_seqnums[2]; /* the last on the driver and on the second pad */
  gboolean flushes_both;    /* the driver's stands for the second pad's too */
  gboolean seek_result;
  guint32 seek_under_way; /* the number of one without a flush, or 0 */
} GstGuidedBasePair;

/* A list of formats, best first, that ends with GST_VIDEO_FORMAT_UNKNOWN. */
typedef struct {
  GstVideoFormat formats[8];
  const GstVideoInfo
      *colors; /* the input whose colorimetry they keep, or NULL */
} GstGuidedOutputs;

typedef struct {
  GstAggregatorClass parent_class;
  GstGuidedRunnerClass runner;
  const char *driver_name, *second_name;

  /* Its frames mark their own moment, so none is used before its time. The pad
   * may be unlinked or silent: it holds the driver up once, for a short while.
   */
  gboolean second_is_sparse;

  /* @second is NULL if its caps are not known; an empty list leaves the choice
   * to downstream. */
  GstGuidedOutputs (*get_outputs) (gconstpointer settings,
      const GstVideoInfo *driver, const GstVideoInfo *second);
  /* Optional: whether the output has the second input's format. */
  gboolean (*follows_second) (gconstpointer settings);

  /* Optional: why these two cannot be paired, or NULL. */
  gchar *(*check_inputs) (
      const GstVideoInfo *driver, const GstVideoInfo *second);
} GstGuidedBasePairClass;

GType gst_guided_base_pair_get_type (void);

void gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *driver_name, const char *second_name, const char *second_caps,
    const char *src_caps);

/* The formats with alpha that can hold @picture. */
GstGuidedOutputs gst_guided_alpha_outputs (const GstVideoInfo *picture);

G_END_DECLS
