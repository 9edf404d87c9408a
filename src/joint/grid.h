/* The guide at the smaller size at which a mask or a depth map is worked on,
 * and its motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/bilinear.h"
#include "motion/estimator.h"
#include "motion/obmc.h"

typedef struct {
  int width, height;
  GfBilinearAxis columns, rows; /* of the full size */
  int n_colors;
  GfSource full[3], small[3];
  GfPaddedPlane colors[3]; /* from 0 to 1; a grey guide leaves two at 0 */
  /* The variance that counts as flat in each, for an epsilon of 1 in luma. */
  float flatness[3];

  gboolean has_motion;
  gboolean follows; /* this frame goes on from the last, and was searched */
  int luma;         /* the colour that is searched */
  GfPaddedPlane old_luma;
  GfPlane searched;
  GfMotionEstimator estimator;
  GfPaddedPlane carried, match; /* see GfObmc */
} GfGrid;

/* With a @factor, each sample is a square of that side, which may be cut off at
 * the border. With 0 the guide is divided evenly into the second input's size.
 */
void gf_grid_init (GfGrid *grid, GfFilter *filter, int factor,
    gboolean has_motion, GfArena *arena);

/* Reads the step's guide. If that follows on from the last, it also moves
 * @history to this frame. */
void gf_grid_advance (
    GfGrid *grid, const GfStep *step, const GfPaddedPlane *history);

/* The weight of the past, where it matches, after @age frames of it. */
float gf_history_weight (guint temporal_radius, int age);
