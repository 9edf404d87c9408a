/* A local colour model, called by unary.c. It is a kernel density estimate over
 * colour and position: samples of the keyframe around a pixel's position vote
 * for their labels, the more strongly the nearer their colour is to the
 * pixel's.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/tiles.h"
#include "keyframes.h"

/* The samples for each pixel, and a bound on the sum of their votes. */
#define GF_LOCAL_SAMPLES 32
#define GF_MAX_VOTES 4096

typedef struct {
  int offsets[GF_LOCAL_SAMPLES][2]; /* x and y, from the pixel to each sample */
  guint8 costs[GF_MAX_VOTES];       /* indexed by a label's sum of votes */
  /* 16 bits: the keyframe around the area, as luma, two chromas and labels. */
  GfPlane reference[4];
  GfRect area;
} GfLocalColor;

/* Prepares for frames of this size. A cost will be the negative log of a
 * label's votes, times @unit. */
void gf_local_color_init (GfLocalColor *self, int width, int height, float unit,
    GfFilter *filter, GfArena *arena);

/* Fills @area of @costs, which has a plane of bytes for each label. */
void gf_local_color_costs (GfLocalColor *self, const GfKeyframes *keyframes,
    const GfRgb *frame, GfRect area, const GfPlane costs[], int n_labels,
    GfWorkers *workers);
