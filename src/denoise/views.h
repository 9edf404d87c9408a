/* Pictures that show what the denoiser does, in place of its result.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "map.h"

gsize gf_views_scratch_size (const GfLayout *layout);

/* Grey, as bright as the deviation of the noise whose variance is in @map.
 * @scale is the levels of a sample value of 1.0. */
void gf_view_noise (const GfLayout *layout, const GfBlockMap *map, float scale,
    const GfPicture *out, const GfBand *band);

/* Replaces @out by its difference from @in, around middle grey. */
void gf_view_removed (const GfLayout *layout, const GfPicture *in,
    const GfPicture *out, const GfBand *band);
