/* Arrays with a few values for each block of a plane. They hold the state of
 * the denoiser's network, and the controls and noise estimates that it gives to
 * the filters.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <string.h>

#include "core/plane.h"
#include "dsp/dsp.h"

/* A map covers the plane's whole blocks, and has at least one. Each row of
 * blocks has its channels one after another, with a border of zeros all round.
 */
typedef struct {
  float *data;
  int columns, rows, n_channels;
  int shift;     /* a block has a side of 16 << shift samples */
  gssize stride; /* from one channel to the next */
} GfBlockMap;

/* Which planes of a layout the denoiser filters, and in what blocks. */
typedef struct {
  const GfLayout *layout;
  int n_planes, shift;
} GfGrid;

/* The noise's variances in squared 14-bit units: of a sample, and of the sums
 * of 2x2 and of 8x8 samples divided by their count. All three are equal for
 * white noise. */
typedef struct {
  float sample, cell, window;
} GfNoise;

/* Allocates a map of zeros for one of @grid's planes. */
GfBlockMap gf_block_map_new (
    GfArena *arena, const GfGrid *grid, int plane, int n_channels);

/* Copies all values to a map of the same shape. */
void gf_block_map_copy (const GfBlockMap *to, const GfBlockMap *from);

/* Returns one channel of a row of blocks. Rows -1 and map->rows are the border.
 */
static inline float *
gf_block_map_row (const GfBlockMap *map, int row, int channel)
{
  return map->data + GF_BLOCK_ALIGN +
      ((gssize) (row + 1) * map->n_channels + channel) * map->stride;
}

/* These two take a position in units of 16 samples, which may be outside the
 * plane, and find the nearest block. */
static inline const float *
gf_block_map_nearest_row (const GfBlockMap *map, int row, int channel)
{
  return gf_block_map_row (
      map, CLAMP (row >> map->shift, 0, map->rows - 1), channel);
}

static inline int
gf_block_map_nearest_column (const GfBlockMap *map, int column)
{
  return CLAMP (column >> map->shift, 0, map->columns - 1);
}

/* These two set the network's outputs to those for white noise of this standard
 * deviation, in 14-bit units: in one block, or in all. */
void gf_controls_set_white_block (
    const GfBlockMap *controls, int column, int row, float deviation);
void gf_controls_set_white (const GfBlockMap *controls, float deviation);

/* Returns the noise of the block nearest to a position in units of 16 samples.
 */
static inline GfNoise
gf_controls_noise (const GfBlockMap *controls, int column, int row)
{
  const float *noise = gf_block_map_nearest_column (controls, column) +
      gf_block_map_nearest_row (controls, row, GF_NOISE_SAMPLE);

  return (GfNoise){ noise[0], noise[controls->stride],
    noise[2 * controls->stride] };
}

/* Returns the noise of the whole plane. It is a mean of standard deviations,
 * each weighted by itself, so that black bars and graphics do not dilute a
 * camera's noise. */
GfNoise gf_controls_mean_noise (const GfBlockMap *controls);

/* Spreads a block's @value over @count floats, rounded up to a multiple of 4.
 */
static inline void
gf_fill_floats (float *start, gssize count, float value)
{
  for (gssize x = 0; x < count; x += 4)
    memcpy (start + x, (const float[]){ value, value, value, value },
        4 * sizeof value);
}
