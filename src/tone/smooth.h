/* A picture without its faintest variations: the steps of rounding, the blocks
 * of compression and fine noise. It has 10 to 12 bits, so that a slope comes
 * out smoother than 8 bits could hold it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "core/source.h"

typedef struct {
  GfPicture result; /* the colour planes, of 16-bit words */

  GfFilter *filter;
  GfSource sources[3];
  GfPicture deep;
} GfSmoother;

void gf_smoother_init (GfSmoother *smoother, GfFilter *parent, GfArena *arena);
void gf_smoother_run (const GfSmoother *smoother, const GfStep *step);
