/* Runs the overlapped block motion compensation of obmc.h, on squares whose
 * corners are the centres of four blocks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "obmc.h"

#include <string.h>

#define SIDE GF_OBMC_SIDE
G_STATIC_ASSERT (SIDE == GF_BLOCK && GF_SUBPIXELS == 8);

/* The mean absolute difference of luma, on the 0..1 scale, at which the
 * similarity is a half. It was chosen on clips of the DAVIS data set. */
#define HALF_SIMILARITY_ERROR 0.04f

/* Vectors that differ by no more than this, in 1 / GF_SUBPIXELS of a sample,
 * are treated as one. */
#define SAME_VECTOR 2

/* Lists the distinct vectors of the four blocks that meet at the top left
 * corner of block @column, @row, and how many blocks have each. Returns their
 * number. */
static int
gather_vectors (const GfMotion *motion, int column, int row,
    GfVector vectors[4], float counts[4])
{
  int n = 0;

  for (int i = 0; i < 4; i++) {
    const int x = CLAMP (column - i % 2, 0, motion->columns - 1);
    const int y = CLAMP (row - i / 2, 0, motion->rows - 1);
    const GfVector v = motion->matches[y * motion->columns + x].vector;
    int k = 0;

    while (k < n &&
        ABS (vectors[k].x - v.x) + ABS (vectors[k].y - v.y) > SAME_VECTOR)
      k++;
    if (k == n) {
      vectors[n] = v;
      counts[n++] = 0;
    }
    counts[k]++;
  }
  return n;
}

/* Warps the square that is centred on that corner. */
static void
warp_square (const GfObmc *self, GfObmcBlock *block, int column, int row)
{
  const int x = column * SIDE - SIDE / 2, y = row * SIDE - SIDE / 2;
  const GfRect inside = gf_rect_expand ((GfRect){ x, y, x + SIDE, y + SIDE }, 0,
      0, self->luma->width, self->luma->height);
  GfVector vectors[4];
  float counts[4];

  if (inside.right <= inside.left || inside.bottom <= inside.top)
    return;
  memset (block->sum, 0, sizeof block->sum);
  memset (block->weight, 0, sizeof block->weight);
  memset (block->similarity, 0, sizeof block->similarity);
  gf_float_plane_read (self->luma,
      (GfRect){ x - 1, y - 1, x + SIDE + 1, y + SIDE + 1 }, block->luma,
      GF_OBMC_STRIDE);

  const int n = gather_vectors (self->motion, column, row, vectors, counts);
  for (int i = 0; i < n; i++) {
    const GfVector v = vectors[i];
    const int left = x - 1 + (v.x >> 3), top = y - 1 + (v.y >> 3);
    const GfRect from = { left, top, left + SIDE + 3, top + SIDE + 3 };

    gf_float_plane_read (
        self->previous_luma, from, block->previous_luma, GF_OBMC_STRIDE);
    gf_float_plane_read (self->previous, from, block->previous, GF_OBMC_STRIDE);
    gf_dsp ()->obmc.accumulate (block, (float) (v.x & 7) / GF_SUBPIXELS,
        (float) (v.y & 7) / GF_SUBPIXELS, counts[i], HALF_SIMILARITY_ERROR);
  }
  for (int i = 0; i < SIDE * SIDE; i++)
    block->sum[i] /= block->weight[i];

  const int first = (inside.top - y) * SIDE + inside.left - x;
  gf_float_plane_write (self->warped, inside, block->sum + first, SIDE);
  gf_float_plane_write (
      self->similarity, inside, block->similarity + first, SIDE);
}

static void
warp_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfObmc *self = data;

  /* The kernel's last vectors read beyond what is copied. Stale bytes there
   * could be slow denormal numbers. */
  memset (scratch, 0, GF_OBMC_SCRATCH_SIZE);

  for (int column = 0; column <= self->motion->columns; column++)
    warp_square (self, (void *) scratch, column, row);
}

void
gf_obmc_run (const GfObmc *obmc, GfWorkers *workers)
{
  gf_workers_run_rows (workers, obmc->motion->rows + 1, warp_row, obmc);
}
