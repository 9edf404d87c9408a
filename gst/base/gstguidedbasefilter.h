/* The base class of the one-input elements: a GstVideoFilter that can delay
 * frames.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/gstvideofilter.h>

#include "gstguidedrunner.h"

typedef struct {
  GstVideoFilter parent;
  GstGuidedRunner runner;
  GstPadEventFunction parent_event; /* of the sink pad */

  GstClockTime earliest_time; /* from QoS; under the object lock */
  gdouble proportion;         /* likewise */
  guint64 processed, dropped;
} GstGuidedBaseFilter;

typedef struct {
  GstVideoFilterClass parent_class;
  GstGuidedRunnerClass runner; /* subclasses fill this in */
} GstGuidedBaseFilterClass;

GType gst_guided_base_filter_get_type (void);
