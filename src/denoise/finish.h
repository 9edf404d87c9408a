/* Writes the rows of a denoised plane for the spatial pass: blends them with
 * the input at a strength below 1, dithers them, and rounds them to samples.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "history.h"

typedef struct {
  const GfHistory *history;
  const GfPlane *in, *out;
  guint16 *levels, *limits;
  guint8 *samples;
  int block_row; /* that @limits is for */
  guint16 patterns[4][GF_DITHER_WIDTH];
} GfFinisher;

gsize gf_finisher_scratch_size (const GfHistory *history);

/* @in is read only at a strength below 1, and may be the same plane as @out. */
GfFinisher gf_finisher_start (const GfHistory *history, const GfPlane *in,
    const GfPlane *out, guint8 *scratch);

/* Writes row @y. Two more levels are read on each side of @result. */
void gf_finisher_write (GfFinisher *finisher, int y, const guint16 *result);
