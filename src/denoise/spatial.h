/* The denoiser's spatial filter, a wavelet shrinkage of the noise that the
 * Kalman filter leaves. output.c and the trainer's harness call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "kalman.h"

/* Returns how many stages to run. The fourth runs only if the @mean noise is
 * low-frequency. That test has hysteresis: it is easier to pass if the last
 * frame's count, @last_count, was four. A @last_count of 0 asks for all stages,
 * as the first frames of a scene need. */
int gf_spatial_count_stages (GfNoise mean, int last_count);

/* Returns the scratch memory that a band needs, in bytes. */
gsize gf_spatial_scratch_size (const GfKalmanPlane *kalman);

/* Filters a band of the updated state. The result goes to @out, blended with
 * @in if the strength is below 1, and at half size to @cells, for the next
 * motion search. Either destination may be NULL. */
void gf_spatial_run (const GfKalmanPlane *kalman, const GfPlane *in,
    const GfPlane *out, const GfPaddedPlane *cells, const GfBand *band);
