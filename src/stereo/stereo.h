/* The disparity of a rectified pair, of which the first input is the left.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"

#define GF_STEREO_MAX_DISPARITY 1023

/* The output's layout chooses what is written; this is for the element. */
typedef enum {
  GF_STEREO_DISPARITY, /* 16-bit grey, in sixteenths of a pixel */
  GF_STEREO_COLOR,     /* 8-bit RGB */
} GfStereoOutput;

typedef struct {
  guint max_disparity;
  guint radius;
  guint temporal_radius;
  double epsilon;
  GfStereoOutput output;
} GfStereoSettings;

/* Without a second input the disparity is 0. */
extern const GfFilterClass gf_stereo_class;
