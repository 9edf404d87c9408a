/* The guide at the smaller size at which a mask or a depth map is worked on,
 * and its motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/carry.h"
#include "motion/estimator.h"

/* Where the samples of a row lie on a row with @scale times fewer: between
 * left[x] and the next. */
typedef struct {
  double scale;
  int length;           /* of the shorter row */
  gint32 *left, *right; /* the latter's weight, of GF_WEIGHT_ONE */
} GfAxis;

void gf_axis_init (
    GfAxis *axis, int full_length, int length, double scale, GfArena *arena);

static inline float
gf_axis_fraction (const GfAxis *axis, int position)
{
  return (float) axis->right[position] / GF_WEIGHT_ONE;
}

typedef struct {
  int width, height;
  GfAxis columns, rows; /* of the full size */
  int n_colors;
  GfSource full[3], small[3];
  GfRaster colors[3]; /* from 0 to 1; a grey guide leaves two at 0 */
  /* The variance that counts as flat in each, for an epsilon of 1 in luma. */
  float flatness[3];

  gboolean has_motion;
  gboolean follows; /* this frame goes on from the last, and was searched */
  int luma;         /* the colour that is searched */
  GfRaster old_luma;
  GfPlane searched;
  GfEstimator estimator;
  GfRaster carried, match; /* see GfCarry */
} GfGrid;

/* With a @factor, each sample is a square of that side, which may be cut off at
 * the border. With 0 the guide is divided evenly into the second input's size.
 */
void gf_grid_init (GfGrid *grid, GfFilter *filter, int factor,
    gboolean has_motion, GfArena *arena);

/* Reads the step's guide. If that follows on from the last, it also moves
 * @history to this frame. */
void gf_grid_advance (
    GfGrid *grid, const GfStep *step, const GfRaster *history);

/* The weight of the past, where it matches, after @age frames of it. */
float gf_history_weight (guint temporal_radius, int age);
