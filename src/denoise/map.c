/* Allocates, fills and averages the block maps of map.h, for all parts of the
 * denoiser.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "map.h"

#include <math.h>

/* The least sigma, in 14-bit units. It keeps the kernels' products finite, and
 * is so far below a code value that the frame comes out unchanged. */
#define LEAST_DEVIATION 0.1f

/* A mean over the plane is taken from about this many blocks. */
#define MOST_SAMPLED 1000

static gsize
size_of (const GfBlockMap *map)
{
  return sizeof (float) *
      ((map->rows + 2) * map->stride * map->n_channels + GF_BLOCK_ALIGN);
}

GfBlockMap
gf_block_map_new (GfArena *arena, const GfGrid *grid, int plane, int n_channels)
{
  const int side = GF_BLOCK << grid->shift;
  GfBlockMap map = { NULL, MAX (grid->layout->planes[plane].width / side, 1),
    MAX (grid->layout->planes[plane].height / side, 1), n_channels,
    .shift = grid->shift };

  map.stride =
      (gssize) GF_BLOCK_ALIGN * (gf_div_up (map.columns, GF_BLOCK_ALIGN) + 1);
  map.data = gf_arena_alloc (arena, size_of (&map));
  return map;
}

void
gf_block_map_copy (const GfBlockMap *to, const GfBlockMap *from)
{
  memcpy (to->data, from->data, size_of (from));
}

void
gf_controls_set_white_block (
    const GfBlockMap *controls, int column, int row, float deviation)
{
  float *block = gf_block_map_row (controls, row, 0) + column;

  deviation = MAX (deviation, LEAST_DEVIATION);
  for (gssize i = 0; i < GF_N_OUTPUTS; i++)
    block[i * controls->stride] = i < GF_CONTROL_WEIGHT ? 1 / deviation
        : i == GF_CONTROL_WEIGHT                        ? 1
                                                        : deviation * deviation;
}

void
gf_controls_set_white (const GfBlockMap *controls, float deviation)
{
  for (int row = 0; row < controls->rows; row++) {
    for (int column = 0; column < controls->columns; column++)
      gf_controls_set_white_block (controls, column, row, deviation);
  }
}

GfNoise
gf_controls_mean_noise (const GfBlockMap *controls)
{
  const int step = gf_div_up (controls->columns * controls->rows, MOST_SAMPLED);
  GfNoise sum = { 0 };
  float total = 1e-9f;

  for (int row = 0; row < controls->rows; row++) {
    for (int x = row % MIN (step, controls->columns); x < controls->columns;
         x += step) {
      const GfNoise noise = gf_controls_noise (
          controls, x << controls->shift, row << controls->shift);
      const float weight = sqrtf (noise.sample);

      total += weight;
      sum.sample += noise.sample;
      sum.cell += weight * sqrtf (noise.cell);
      sum.window += weight * sqrtf (noise.window);
    }
  }
  total *= total;
  return (GfNoise){ sum.sample * sum.sample / total,
    sum.cell * sum.cell / total, sum.window * sum.window / total };
}
