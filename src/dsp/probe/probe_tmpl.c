/* The kernels of probe.h. A block is narrower than some vectors, so these are
 * plain loops of fixed length, which the compiler vectorizes for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

enum {
  SIDE = GF_BLOCK / 2,
  CELLS = SIDE * SIDE
};

static float
exchange (guint16 last[GF_BLOCK_AREA], GfBlock block)
{
  guint16 now[GF_BLOCK_AREA];
  gint16 changes[GF_BLOCK_AREA];
  gint32 total = 0;

  for (gssize y = 0; y < GF_BLOCK; y++)
    memcpy (now + y * GF_BLOCK, block.data + y * block.stride,
        GF_BLOCK * sizeof *now);
  /* The limit keeps the sum in 31 bits. */
  for (int i = 0; i < GF_BLOCK_AREA; i++) {
    const gint16 change = (gint16) (now[i] - last[i]);
    const gint16 limited = MIN (change, (gint16) 2890);

    changes[i] = MAX (limited, (gint16) -2890);
  }
  for (int i = 0; i < GF_BLOCK_AREA; i++)
    total += changes[i] * changes[i];
  memcpy (last, now, sizeof now);
  return (float) total / GF_BLOCK_AREA;
}

/* The sum and the three Haar details of each cell. */
typedef struct {
  float sum[CELLS], band[3][CELLS];
} Cells;

INLINE void
split_levels (Cells *restrict cells, const guint16 *restrict levels)
{
  guint32 tops[CELLS], bottoms[CELLS];

  for (gssize y = 0; y < SIDE; y++) {
    memcpy (tops + y * SIDE, levels + 2 * y * GF_BLOCK, sizeof (guint32[SIDE]));
    memcpy (bottoms + y * SIDE, levels + (2 * y + 1) * GF_BLOCK,
        sizeof (guint32[SIDE]));
  }
  for (int i = 0; i < CELLS; i++) {
    const int a = (int) (tops[i] & 0xffff), b = (int) (tops[i] >> 16);
    const int c = (int) (bottoms[i] & 0xffff), d = (int) (bottoms[i] >> 16);

    cells->sum[i] = (float) (a + b + c + d);
    cells->band[0][i] = (float) (a - b + c - d);
    cells->band[1][i] = (float) (a + b - c - d);
    cells->band[2][i] = (float) (a - b - c + d);
  }
}

/* The sum of a * b in each quarter of a square of this @side. */
INLINE void
quarter_products (float quarters[4], const float *a, const float *b, int side)
{
  for (gssize half = 0; half < 2; half++) {
    float columns[SIDE] = { 0 };

    for (gssize y = half * side / 2; y < (half + 1) * side / 2; y++) {
#pragma GCC unroll 1
      for (int x = 0; x < side; x++)
        columns[x] += a[y * side + x] * b[y * side + x];
    }
    quarters[2 * half] = quarters[2 * half + 1] = 0;
    for (int x = 0; x < side; x++)
      quarters[2 * half + 2 * x / side] += columns[x];
  }
}

/* The next scale of @sums, whose side is twice @side. */
INLINE void
split_sums (Cells *restrict cells, const float *restrict sums, int side)
{
  for (gssize y = 0; y < side; y++) {
    const float *top = sums + 4 * y * side, *bottom = top + 2 * (gssize) side;

#pragma GCC unroll 1
    for (gssize x = 0; x < side; x++) {
      const float a = top[2 * x] + bottom[2 * x],
                  b = top[2 * x + 1] + bottom[2 * x + 1];
      const float c = top[2 * x] - bottom[2 * x],
                  d = top[2 * x + 1] - bottom[2 * x + 1];

      cells->sum[y * side + x] = a + b;
      cells->band[0][y * side + x] = a - b;
      cells->band[1][y * side + x] = c + d;
      cells->band[2][y * side + x] = c - d;
    }
  }
}

/* Returns the sum of the samples. */
static float
measure_energy (GfEnergy *energy, const Cells *finest)
{
  Cells coarser[GF_NOISE_SCALES - 1];

  *energy = (GfEnergy){ 0 };
  split_sums (&coarser[0], finest->sum, SIDE / 2);
  split_sums (&coarser[1], coarser[0].sum, SIDE / 4);
  split_sums (&coarser[2], coarser[1].sum, SIDE / 8);
  for (int i = 0; i < 3; i++) {
    float fine[4], next[4];

    quarter_products (fine, finest->band[i], finest->band[i], SIDE);
    quarter_products (next, coarser[0].band[i], coarser[0].band[i], SIDE / 2);
    for (int k = 0; k < 4; k++) {
      const float coarse = coarser[1].band[i][k];

      energy->band[0][i] += fine[k] / GF_BLOCK_AREA;
      energy->band[1][i] += next[k] / GF_BLOCK_AREA;
      energy->band[2][i] += coarse * coarse / GF_BLOCK_AREA;
      /* A quarter has 48 details of 4 samples, and 12 of 16. */
      energy->quarter[k] += (fine[k] + next[k] / 4) * (1 / 240.0f);
    }
    energy->band[3][i] =
        coarser[2].band[i][0] * coarser[2].band[i][0] / GF_BLOCK_AREA;
  }
  return coarser[2].sum[0];
}

/* Fits the residual's cells to the gradients of both blocks, by least squares
 * on each axis apart. Changes @residual. */
static float
explained_share (const Cells *own, Cells *residual)
{
  float ones[CELLS], gradient[CELLS], sums[4], squares[4], products[4];
  float explained = 0, total = 1;

  for (int i = 0; i < CELLS; i++)
    ones[i] = 4.0f / CELLS;
  quarter_products (sums, residual->sum, ones, SIDE);
  for (int y = 0; y < SIDE; y++) {
    for (int x = 0; x < SIDE; x++)
      residual->sum[y * SIDE + x] -= sums[2 * y / SIDE * 2 + 2 * x / SIDE];
  }
  for (int axis = 0; axis < 2; axis++) {
    for (int i = 0; i < CELLS; i++)
      gradient[i] = 2 * own->band[axis][i] - residual->band[axis][i];
    quarter_products (squares, gradient, gradient, SIDE);
    quarter_products (products, gradient, residual->sum, SIDE);
    for (int k = 0; k < 4; k++)
      explained += products[k] * products[k] / (squares[k] + 1);
  }
  quarter_products (squares, residual->sum, residual->sum, SIDE);
  for (int k = 0; k < 4; k++)
    total += squares[k];
  return explained / total;
}

static void
find_ends (GfBlockDetail *detail, const guint16 *block)
{
  gint16 low = G_MAXINT16, high = 0, n_low = 0, n_high = 0;

  for (int i = 0; i < GF_BLOCK_AREA; i++) {
    low = MIN (low, (gint16) block[i]);
    high = MAX (high, (gint16) block[i]);
  }
  for (int i = 0; i < GF_BLOCK_AREA; i++) {
    n_low = (gint16) (n_low + ((gint16) block[i] == low));
    n_high = (gint16) (n_high + ((gint16) block[i] == high));
  }
  detail->range = (GfLevelRange){ low, high };
  detail->n_low = n_low;
  detail->n_high = n_high;
}

static void
analyse (GfBlockDetail *detail, const guint16 block[GF_BLOCK_AREA],
    const guint16 predicted[GF_BLOCK_AREA])
{
  Cells own, residual;

  split_levels (&own, block);
  split_levels (&residual, predicted);
  for (int i = 0; i < CELLS; i++) {
    residual.sum[i] = own.sum[i] - residual.sum[i];
    for (int k = 0; k < 3; k++)
      residual.band[k][i] = own.band[k][i] - residual.band[k][i];
  }
  detail->mean = measure_energy (&detail->own, &own) / GF_BLOCK_AREA;

  const float offset =
      measure_energy (&detail->residual, &residual) / GF_BLOCK_AREA;
  detail->error = offset * offset + gf_energy_total (&detail->residual);
  detail->explained = explained_share (&own, &residual);
  find_ends (detail, block);
}

void
GF_INIT (probe) (GfDsp *dsp)
{
  dsp->probe = (GfProbeKernels){ exchange, analyse };
}
