/* Sorts pixels into the bins of histograms: by colour, by texture and by
 * motion. Bins are words, and have three axes of up to 16 steps.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"
#include "origins.h"

void gf_bins_need_scratch (GfFilter *filter, int width);

/* By brightness, by red against green, and by blue against yellow. It also
 * fills @luma, with bytes. */
void gf_bin_colors (const GfPlane *bins, const GfPlane *luma,
    const GfRgb *frame, GfWorkers *workers);

/* By the mean slopes across and down, and the mean, in the 5x5 pixels around.
 */
void gf_bin_textures (
    const GfPlane *bins, const GfPlane *luma, GfWorkers *workers);

/* By how far the vector is from the camera's, and from the @object's, and by
 * how much better it matches than the camera's. */
void gf_bin_motions (const GfPlane *bins, const GfOrigins *origins,
    const float object[2], GfWorkers *workers);
