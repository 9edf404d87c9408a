/* Quantises each pixel's colour, texture and motion to the bins of the
 * histograms of histograms.h, for tracker.c. A bin is a 16-bit index made of
 * three axes of 4 bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "backflow.h"
#include "core/thumbnail.h"

/* Reserves the scratch memory for planes of @width. */
void gf_bins_need_scratch (GfFilter *filter, int width);

/* Fills @bins by brightness, red minus green, and blue minus yellow. It also
 * fills @luma, a plane of bytes. */
void gf_bin_colors (const GfPlane *bins, const GfPlane *luma,
    const GfRgb *frame, GfWorkers *workers);

/* Fills @bins by the means, over 5x5 pixels, of the absolute horizontal and
 * vertical gradients and of @luma. */
void gf_bin_textures (
    const GfPlane *bins, const GfPlane *luma, GfWorkers *workers);

/* Fills @bins by the distance of each pixel's vector from the @object's vector
 * and from the camera's, and by how much better it matches than the camera's.
 */
void gf_bin_motions (const GfPlane *bins, const GfBackflow *flow,
    const float object[2], GfWorkers *workers);
