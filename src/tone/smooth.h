/* Makes the base layer that dehaze.c amplifies: the frame without quantisation
 * steps, compression blocks and fine noise. It has 10 to 12 bits, so that a
 * gradient comes out smoother than 8 bits could hold it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "core/source.h"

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
