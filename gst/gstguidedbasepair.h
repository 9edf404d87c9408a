/* The base class of the two-input elements. Each frame of the driver pad makes
 * one output, together with the second pad's frame of that time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedpairing.h"
#include "gstguidedrunner.h"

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
  gboolean segment_done;

  GstCaps *offered;      /* the output caps to choose from */
  GstVideoInfo out_info; /* the choice */
  GQueue early_events;   /* that must follow the output's caps and segment */
  guint32 segment_seqnum;
  gboolean segment_sent, warned;

  guint32 second_flush_seqnum; /* atomic */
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

  /* Its frames mark their own moment, and the pad need not be linked. */
  gboolean second_is_sparse;

  /*  @second is NULL until it
   * has had a frame; an empty list leaves the choice to downstream. */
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
