/* Foreground colour estimation by the blur fusion of Forte and Pitié
 * ("Approximate fast foreground colour estimation", 2021). mask.c calls it for
 * output=alpha, to take the old background out of semi-transparent pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "matting.h"

typedef struct {
  const GfMatting *matting;
  const GfLayout *layout; /* of the output */
  /* The local mean colours of the background, and then of the foreground. */
  GfPaddedPlane means[2][3];
} GfCutout;

/* Keeps @matting, which must be initialised. */
void gf_cutout_init (GfCutout *cutout, GfFilter *filter,
    const GfMatting *matting, GfArena *arena);

/* Corrects the colours of the step's output, whose alpha is already written. */
void gf_cutout_run (GfCutout *cutout, const GfStep *step);
