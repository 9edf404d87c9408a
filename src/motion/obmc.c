/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "obmc.h"

#include <string.h>

#define SIDE GF_CARRY_SIDE
G_STATIC_ASSERT (SIDE == GF_BLOCK && GF_SUBPIXELS == 8);

/* The mean difference of luma that halves a match. Chosen on DAVIS clips. */
#define TOLERANCE 0.04f

/* Vectors this close, in 1 / GF_SUBPIXELS, are tried as one. */
#define ALIKE 2

/* Returns how many distinct vectors the blocks round a corner have. */
static int
gather_vectors (const GfMotion *motion, int column, int row,
    GfVector vectors[4], float counts[4])
{
  int n = 0;

  for (int i = 0; i < 4; i++) {
    const GfVector v = motion
                           ->matches[CLAMP (row - i / 2, 0, motion->rows - 1) *
                                   motion->columns +
                               CLAMP (column - i % 2, 0, motion->columns - 1)]
                           .vector;
    int k = 0;

    while (k < n && ABS (vectors[k].x - v.x) + ABS (vectors[k].y - v.y) > ALIKE)
      k++;
    if (k == n) {
      vectors[n] = v;
      counts[n++] = 0;
    }
    counts[k]++;
  }
  return n;
}

/* The square between the centres of four blocks. */
static void
carry_square (const GfObmc *self, GfPatchCarry *work, int column, int row)
{
  const int x = column * SIDE - SIDE / 2, y = row * SIDE - SIDE / 2;
  const int left = MAX (x, 0), top = MAX (y, 0);
  const GfOldRect inside = { left, top,
    MIN (x + SIDE, self->luma->width) - left,
    MIN (y + SIDE, self->luma->height) - top };
  GfVector vectors[4];
  float counts[4];

  if (inside.width <= 0 || inside.height <= 0)
    return;
  memset (work->sum, 0, sizeof work->sum);
  memset (work->weight, 0, sizeof work->weight);
  memset (work->match, 0, sizeof work->match);
  gf_float_plane_read (self->luma,
      (GfOldRect){ x - 1, y - 1, SIDE + 2, SIDE + 2 }, work->luma,
      GF_CARRY_STRIDE);

  const int n = gather_vectors (self->motion, column, row, vectors, counts);
  for (int i = 0; i < n; i++) {
    const GfVector v = vectors[i];
    const GfOldRect from = { x - 1 + (v.x >> 3), y - 1 + (v.y >> 3), SIDE + 3,
      SIDE + 3 };

    gf_float_plane_read (self->old_luma, from, work->old_luma, GF_CARRY_STRIDE);
    gf_float_plane_read (
        self->old_value, from, work->old_value, GF_CARRY_STRIDE);
    gf_dsp ()->patch.carry (work, (float) (v.x & 7) / GF_SUBPIXELS,
        (float) (v.y & 7) / GF_SUBPIXELS, counts[i], TOLERANCE);
  }
  for (int i = 0; i < SIDE * SIDE; i++)
    work->sum[i] /= work->weight[i];

  const int first = (top - y) * SIDE + left - x;
  gf_float_plane_write (self->value, inside, work->sum + first, SIDE);
  gf_float_plane_write (self->match, inside, work->match + first, SIDE);
}

static void
carry_band (gpointer data, const GfBand *band)
{
  const GfObmc *self = data;
  const GfRows rows = gf_band_rows (band, self->motion->rows + 1);

  memset (band->scratch, 0, GF_OBMC_SCRATCH_SIZE);
  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 0; column <= self->motion->columns; column++)
      carry_square (self, (void *) band->scratch, column, row);
  }
}

void
gf_obmc_run (const GfObmc *carry, GfWorkers *workers)
{
  gf_workers_run (workers, carry_band, (gpointer) carry);
}
