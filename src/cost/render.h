/* Writes an output frame from rows that a callback computes. Segmentation,
 * stereo and flow use it to turn their labels into frames.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

/* The callback fills a row for each of the output's colour planes, all of full
 * size, with samples of the output's depth. Alpha or padding is made opaque.
 * Samples of 8 bits are full-range colours, and are brought to the output's
 * range; deeper ones are measurements, and stay as they are. */
typedef void (*GfRenderFunc) (gconstpointer data, int y, void *const rows[3]);

/* A filter calls the first in its init(). The second writes step->out. */
void gf_render_need_scratch (GfFilter *filter);
void gf_render (const GfFilter *filter, const GfStep *step, GfRenderFunc func,
    gconstpointer data);

/* Sets pixel @x of three rows of bytes to an HSV colour of full value. @hue
 * goes from red at 0 through green and blue to red at 1. */
void gf_render_hue (void *const rows[3], int x, float hue, float saturation);
