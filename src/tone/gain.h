/* The last pass of dehaze.c and tonemap.c. It multiplies each colour sample's
 * distance from a pivot by a gain, which the caller computes a row at a
 * time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/color.h"
#include "core/filter.h"
#include "core/source.h"

/* One row for which gains are wanted, at the size of @plane, which is 0 or 1.
 */
typedef struct {
  int plane, y, width;
  GfSampleRow inputs[3]; /* the colours, or one channel three times */
  float *gains;
  /* With a base layer, the caller writes the row's tints here. Without one it
   * may use this room for a row of floats as it likes. */
  float *tints;
} GfGainRow;

/* Fills the gains of @row, for the filter that owns the pass. */
typedef void (*GfGainFunc) (gconstpointer filter, const GfGainRow *row);

typedef struct {
  /* The caller sets these before each run. */
  float pivots[3]; /* in code values */
  /* If this base layer is given, only it is amplified, and the difference from
   * it is kept as it is. A tint of 1 then moves the pivots by @tints. */
  const GfPicture *base;
  float tints[3];
  gboolean shows_gains; /* the output is 1 / gain, as grey */

  const GfFilter *filter;
  GfGainFunc compute_gains;
  gboolean reads_colors;
  int n_inputs;
  GfSource inputs[2][3]; /* at the size of luma, and at that of chroma */
  const GfStep *step;
} GfGainPass;

/* Prepares for gains that depend on all colours if @reads_colors, or else on
 * luma. */
void gf_gain_pass_init (GfGainPass *pass, GfFilter *filter,
    gboolean reads_colors, GfGainFunc compute_gains);

/* Writes the step's output. */
void gf_gain_pass_run (GfGainPass *pass, const GfStep *step);

/* smooth.c makes the base layer that dehaze.c amplifies: the frame without
 * quantisation steps, compression blocks and fine noise. It has 10 to 12 bits,
 * so that a gradient comes out smoother than 8 bits could hold it. */
typedef struct {
  GfPicture result; /* the colour planes, with 16-bit storage */

  GfFilter *filter;
  GfSource sources[3];
  GfPicture promoted; /* the input at the result's bit depth */
  const GfPicture *in;
} GfSmoother;

/* Prepares for the first input of @parent. */
void gf_smoother_init (GfSmoother *smoother, GfFilter *parent, GfArena *arena);

/* Fills the result from the step's input. */
void gf_smoother_run (GfSmoother *smoother, const GfStep *step);
