/* The guided filter of He, Sun and Tang, in space and time. The guidedfilter
 * element runs it, and so do the tone filters.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_GUIDED_MAX_RADIUS 128
#define GF_GUIDED_MAX_TEMPORAL_RADIUS (GF_MAX_DELAY / 2)
#define GF_GUIDED_MAX_SUBSAMPLE 16

typedef enum {
  GF_TEMPORAL_CENTERED,
  GF_TEMPORAL_CAUSAL,
} GfTemporalMode;

typedef enum {
  GF_GUIDE_SELF,
  GF_GUIDE_LUMA,
  GF_GUIDE_COLOR,
} GfGuide;

/* The properties of guidedfilter; docs/elements.md gives their meanings. */
typedef struct {
  guint radius;
  guint temporal_radius;
  GfTemporalMode temporal_mode;
  GfGuide guide;
  guint subsample;
  double epsilon;
  double chroma_epsilon;
  double detail;
  double scene_threshold;
} GfGuidedSettings;

extern const GfFilterClass gf_guided_class;
