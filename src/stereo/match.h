/* The matching cost of stereo.c, which adds truncated differences of colour and
 * of gradients to the Hamming distance of census transforms.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"
#include "dsp/stereo/stereo.h"

/* These index the two views of a pair. */
enum {
  GF_LEFT,
  GF_RIGHT
};

typedef struct {
  GfRgb rgb;
  GfPlane features; /* each row holds a row of each of the GF_FEATURES */
} GfView;

/* Allocates a view's planes. */
void gf_view_init (
    GfView *view, int width, int height, GfFilter *filter, GfArena *arena);

/* Computes the view's features from its colours. */
void gf_view_extract_features (const GfView *view, GfWorkers *workers);

/* Returns the samples from a row of one feature to that of the next. */
static inline gssize
gf_view_stride (const GfView *view)
{
  return view->features.width / GF_FEATURES;
}

/* This many samples may be read on both sides of a feature's row. */
#define GF_FEATURE_MARGIN 32

/* Returns row @y of a feature. */
static inline gint16 *
gf_view_row (const GfView *view, int feature, int y)
{
  return (gint16 *) gf_plane_row (&view->features, y) +
      feature * gf_view_stride (view) + GF_FEATURE_MARGIN;
}

typedef struct {
  const GfView *from, *to;
  const GfCostWeights *weights;
  int outside; /* the cost of a match that lies outside the frame */
} GfMatcher;

/* Writes the costs of matching @width pixels of one view, from @x, @y on, with
 * those @dx columns further right in the other. It writes whole vectors. */
void gf_matcher_row (
    const GfMatcher *matcher, int dx, int x, int y, int width, guint8 *costs);
