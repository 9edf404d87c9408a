/* A local colour model: the pixels of a keyframe around the place of a pixel
 * vote for their labels, the more strongly the nearer their colour is to its.
 * That is a kernel density estimate over colour and position.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "keyframes.h"

#define GF_VOTERS 32
#define GF_MAX_VOTES 4096

typedef struct {
  int offsets[GF_VOTERS][2];
  guint8 costs[GF_MAX_VOTES];
  /* Words: the keyframe around the area, as luma, two chromas and labels. */
  GfPlane reference[4];
  GfRect area;
} GfVotes;

/* A cost is the negative log of a label's votes, times @unit. */
void gf_votes_init (GfVotes *self, int width, int height, float unit,
    GfFilter *filter, GfArena *arena);

/* Fills @area in a plane of bytes for each label. */
void gf_votes_price (GfVotes *self, const GfKeyframes *keyframes,
    const GfRgb *frame, GfRect area, const GfPlane costs[], int n_labels,
    GfWorkers *workers);
