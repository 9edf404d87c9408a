/* What mask.c and depth.c share. The grid is the reduced resolution at which
 * they work: grid.c holds the guide at that resolution, and warps their
 * previous result along the guide's motion. result.c writes their output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/bilinear.h"
#include "core/delay.h"
#include "guided/joint.h"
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

/* Writes one channel, a matte or a depth map, to guidedjoint's output: as a
 * grey frame in the second input's format, or as the alpha of the guide. */
typedef struct {
  GfJointOutput output;
  int first, count; /* the planes that get the channel */
  /* Each band must run this before it writes the same rows of the channel. */
  GfBypass other_planes;
} GfResult;

/* Chooses the planes for @output, and the sources of the other planes. */
void gf_result_init (
    GfResult *result, GfFilter *filter, GfJointOutput output, GfArena *arena);

/* Writes @row, which has the output's bit depth, as row @y of the channel. */
void gf_result_write_row (
    const GfResult *result, const GfPicture *out, int y, const void *row);
