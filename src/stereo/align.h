/* Makes the right view of a stereo pair comparable with the left. Two cameras
 * differ in exposure and white balance, and rectification leaves their rows a
 * fraction of a pixel apart.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

/* @out is @right with the tones and the rows of @left, or a copy of it if the
 * views have too little in common to tell. */
void gf_align_views (const GfRgb *left, const GfRgb *right, int max_disparity,
    const GfRgb *out, GfWorkers *workers);
