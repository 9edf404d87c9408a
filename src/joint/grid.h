/* The grid is the reduced resolution at which mask.c and depth.c work. This
 * holds the guide at that resolution, and warps their previous result along the
 * guide's motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/bilinear.h"
#include "motion/estimator.h"
#include "motion/obmc.h"

typedef struct {
  int width, height;
  GfBilinearAxis columns, rows; /* locate full-size pixels on the grid */
  const GfStep *step;           /* the current one */
  int n_colors;
  GfSource full[3], small[3]; /* the guide at full size and on the grid */
  GfPaddedPlane colors[3];    /* from 0 to 1; a grey guide leaves two at 0 */
  /* These multiply epsilon, which is given for luma, for each channel. */
  float epsilon_scales[3];

  gboolean has_motion;  /* motion is estimated, and the rest is in use */
  gboolean has_history; /* this frame continues the last one's scene */
  int luma;             /* the channel in which motion is searched */
  GfPaddedPlane previous_luma;
  GfPlane search_luma; /* that channel as 14-bit samples */
  GfMotionEstimator estimator;
  GfPaddedPlane warped, similarity; /* the outputs of GfObmc */
} GfGrid;

/* With a @factor, each sample of the grid is the mean of a square of that side,
 * which may be cut off at the border. With 0, the guide is divided evenly into
 * the second input's size, or keeps its own where that is smaller. */
void gf_grid_init (GfGrid *grid, GfFilter *filter, int factor,
    gboolean has_motion, GfArena *arena);

/* Reads the step's guide, and finds whether the grid has history. */
void gf_grid_advance (GfGrid *grid, const GfStep *step);

/* Warps @history, a plane of the previous frame, to the grid's planes for the
 * current one, if the grid has history. @can_skip and @data are as in GfObmc.
 */
void gf_grid_warp (const GfGrid *grid, const GfPaddedPlane *history,
    GfObmcSkipFunc can_skip, gconstpointer data);

/* From this age on, in frames, only the temporal radius limits the weight
 * below. */
#define GF_MAX_HISTORY_AGE 30

/* Returns the weight of the history in a recursive temporal filter that has
 * seen @age frames, for a sample whose similarity is 1. */
float gf_history_weight (guint temporal_radius, int age);
