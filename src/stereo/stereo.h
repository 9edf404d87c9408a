/* The filter of guidedstereo. It finds the disparity of a rectified pair, of
 * which the first input is the left view.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"

#define GF_STEREO_MAX_DISPARITY 1023

/* The element picks its output format by this; the filter follows the format.
 */
typedef enum {
  GF_STEREO_DISPARITY, /* 16-bit grey, in sixteenths of a pixel */
  GF_STEREO_COLOR,     /* 8-bit RGB */
} GfStereoOutput;

typedef struct {
  guint max_disparity; /* in pixels */
  guint radius;
  guint temporal_radius;
  double epsilon;
  GfStereoOutput output;
} GfStereoSettings;

/* Without a second input the disparity is 0. */
extern const GfFilterClass gf_stereo_class;
