/* Writes pictures that are made up a row at a time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

/* Fills a row for each of the output's colour planes, all of full size, with
 * samples of the output's depth. Alpha or padding is made opaque. Samples of 8
 * bits are full-range colours, and are brought to the output's range; deeper
 * ones are measurements, and stay as they are. */
typedef void (*GfRenderFunc) (gconstpointer data, int y, void *const rows[3]);

void gf_render_need_scratch (GfFilter *filter);
void gf_render (const GfFilter *filter, const GfStep *step, GfRenderFunc func,
    gconstpointer data);

/* The fully saturated colour of @hue, which goes from red at 0 through green
 * and blue to red at 1, mixed with white. */
void gf_render_hue (void *const rows[3], int x, float hue, float saturation);
