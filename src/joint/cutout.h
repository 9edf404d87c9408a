/* Gives half-transparent pixels the foreground's own colour, by the blur fusion
 * of Forte and Pitié ("Approximate fast foreground colour estimation", 2021).
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "matting.h"

typedef struct {
  const GfMatting *matting;
  const GfLayout *layout; /* of the output */
  GfPaddedPlane
      sides[2][3]; /* mean colours of the background and the foreground */
  const GfStep *step;
} GfCutout;

void gf_cutout_init (GfCutout *cutout, GfFilter *filter,
    const GfMatting *matting, GfArena *arena);

/* On the step's finished output, in place. */
void gf_cutout_run (GfCutout *cutout, const GfStep *step);
