/* Declares the base class of the one-input elements, a GstVideoFilter that can
 * delay frames. The files in gst/elements derive from it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/gstvideofilter.h>

#include "gstguidedrunner.h"

typedef struct {
  GstVideoFilter parent;
  GstGuidedRunner runner;
  GstPadEventFunction parent_event; /* the sink pad's original function */

  /* The last QoS event set these, under the object lock. */
  GstClockTime earliest_time;
  gdouble proportion;

  guint64 processed, dropped; /* frame counts for QoS messages */
} GstGuidedBaseFilter;

typedef struct {
  GstVideoFilterClass parent_class;
  GstGuidedRunnerClass runner; /* subclasses fill this in */
} GstGuidedBaseFilterClass;

GType gst_guided_base_filter_get_type (void);
