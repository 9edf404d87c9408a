/* The last pass of dehaze.c and tonemap.c. It multiplies each colour sample's
 * distance from a pivot by a gain, which the caller computes a row at a
 * time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "dsp/dsp.h"

/* One row for which gains are wanted, at the size of @plane, which is 0 or 1.
 */
typedef struct {
  int plane, y, width;
  GfSampleRow inputs[3]; /* the colours, or one channel three times */
  float *gains;
  void *temp; /* room for a row of floats; with a base layer, the tints */
} GfGainRow;

typedef struct {
  /* The caller sets these before each run. */
  void (*compute_gains) (gconstpointer data, const GfGainRow *row);
  gconstpointer data;
  float pivots[3]; /* in code values */
  /* If this base layer is given, only it is amplified, and the difference from
   * it is kept as it is. A tint of 1 then moves the pivots by @tints. */
  const GfPicture *base;
  float tints[3];
  gboolean shows_gains; /* the output is 1 / gain, as grey */

  const GfLayout *layout;
  gboolean reads_colors;
  int n_inputs;
  GfSource inputs[2][3]; /* at the size of luma, and at that of chroma */
  GfBypass alpha;
  const GfStep *step;
} GfGainPass;

/* Returns the nominal range of a colour plane's codes. */
GfCodeRange gf_legal_range (const GfLayout *layout, int plane);

/* Prepares for gains that depend on all colours if @reads_colors, or else on
 * luma. */
void gf_gain_pass_init (
    GfGainPass *pass, GfFilter *filter, gboolean reads_colors, GfArena *arena);

/* Writes the step's output. */
void gf_gain_pass_run (GfGainPass *pass, const GfStep *step);
