/* Dense optical flow, the filter of guidedflow. Output n is the motion from
 * frame n to frame n + 1.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_FLOW_MAX_MOTION 511
#define GF_FLOW_MAX_FINEST_LEVEL 3

/* Only the element reads this. The filter goes by the output's layout. */
typedef enum {
  GF_FLOW_VECTORS, /* 16-bit RGB, in KITTI's coding */
  GF_FLOW_COLOR,   /* 8-bit RGB */
} GfFlowOutput;

typedef struct {
  guint max_motion;
  guint radius;
  double epsilon;
  GfFlowOutput output;
  guint finest_level; /* flow is estimated on frames halved this many times */
} GfFlowSettings;

extern const GfFilterClass gf_flow_class;
