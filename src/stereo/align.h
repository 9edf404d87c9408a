/* Corrects the right view of a stereo pair before stereo.c matches it. Two
 * cameras differ in exposure and white balance, and rectification leaves their
 * rows a fraction of a pixel apart.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

/* Writes @right to @out, with its tones and its rows matched to those of @left.
 * If too few patches of the views match, @out is a plain copy. */
void gf_align_views (const GfRgb *left, const GfRgb *right, int max_disparity,
    const GfRgb *out, GfWorkers *workers);
