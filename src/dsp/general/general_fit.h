/* From the column sums of moments to a row of models, for general_tmpl.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/box.h"
#include "general.h"

/* A sum of samples, and their mean split around the nearest whole number. */
typedef struct {
  vsum sum, whole;
  vreal mean, fraction;
} Centered;

INLINE Centered
center (vsum sum, vsum count, vreal inverse_count)
{
  Centered c = { .sum = sum, .mean = sum_to_real (sum) * inverse_count };

  c.whole = round_to_sum (c.mean);
  c.fraction = sum_to_real (sum - c.whole * count) * inverse_count;
  return c;
}

/* Moves the sum of products to the whole mean of @a in exact arithmetic first.
 * Rounding then meets little cancellation, since whole samples have a variance
 * of at least half their mean's fraction. In 32 bits only the result has to
 * fit, not @products. */
INLINE vreal
covariance (vsum products, const Centered *a, vsum b_sum, vreal b_mean,
    vreal inverse_count)
{
  return sum_to_real (products - a->whole * b_sum) * inverse_count -
      a->fraction * b_mean;
}

typedef vreal Matrix[GF_MAX_GUIDES][GF_MAX_GUIDES];

/* For each column @j in turn, takes the lower triangle of a symmetric matrix to
 * L D L^T: the inverse of D on the diagonal, and L below it. Unlike an inverse
 * by cofactors, this stays accurate when the guide's channels are nearly equal.
 */
INLINE void
eliminate (int n, Matrix matrix, int j)
{
  matrix[j][j] = 1 / matrix[j][j];
  for (int i = n - 1; i > j; i--) {
    const vreal lower = matrix[i][j] * matrix[j][j];

    for (int k = j + 1; k <= i; k++)
      matrix[i][k] -= lower * matrix[k][j];
    matrix[i][j] = lower;
  }
}

INLINE void
solve (int n, Matrix factors, vreal v[GF_MAX_GUIDES])
{
  for (int i = 1; i < n; i++) {
    for (int j = 0; j < i; j++)
      v[i] -= factors[i][j] * v[j];
  }
  for (int i = n - 1; i >= 0; i--) {
    v[i] *= factors[i][i];
    for (int j = i + 1; j < n; j++)
      v[i] -= factors[j][i] * v[j];
  }
}

/* A fit is one long chain of dependent operations. Taken a stage at a time,
 * over this many vectors, the processor can overlap their chains. */
#define BATCH 4

typedef struct {
  int start, length; /* a column, and a number of vectors */
  vreal inverse_count;
  vsum sums[GF_MAX_MOMENTS][BATCH];
  Centered guides[BATCH][GF_MAX_GUIDES];
  Matrix matrices[BATCH];
  vreal slopes[BATCH][GF_MAX_GUIDES];
} Batch;

/* Solutions are in code values. These take them to the 0..1 scale. */
typedef struct {
  Real epsilon[GF_MAX_GUIDES], guide[GF_MAX_GUIDES];
  Real slope[GF_MAX_INPUTS][GF_MAX_GUIDES], mean[GF_MAX_INPUTS];
} Units;

INLINE Units
units_of (int n, const GfGeneralFit *row)
{
  Units units = { 0 };

  for (int g = 0; g < n; g++) {
    const double max = row->max[g];

    units.epsilon[g] = (Real) (row->epsilon * max * max);
    units.guide[g] = (Real) (1 / max);
    for (int p = 0; p < row->n_inputs; p++) {
      units.mean[p] = (Real) (row->unit / row->max[row->inputs[p]]);
      units.slope[p][g] = (Real) (row->unit * max / row->max[row->inputs[p]]);
    }
  }
  return units;
}

INLINE void
sum_windows (int taps, Batch *batch, Box boxes[], int n_moments)
{
  const int start = batch->start, length = batch->length;

  for (int i = 0; i < n_moments; i++) {
    Box box = { boxes[i].enter + start, boxes[i].leave + start,
      boxes[i].carry };

    for (int k = 0; k < length; k++)
      batch->sums[i][k] = box_next (taps, &box, k * LANES);
    boxes[i].carry = box.carry;
  }
}

INLINE void
factorize_guides (int n, Batch *batch, const Units *units, vreal count)
{
  for (int k = 0; k < batch->length; k++) {
    Centered *guides = batch->guides[k];

    for (int g = 0; g < n; g++) {
      guides[g] = center (batch->sums[gf_moment (n, g, GF_ALONE)][k],
          round_to_sum (count), batch->inverse_count);
      for (int h = 0; h <= g; h++)
        batch->matrices[k][g][h] =
            covariance (batch->sums[gf_moment (n, g, h)][k], &guides[h],
                guides[g].sum, guides[g].mean, batch->inverse_count);
      batch->matrices[k][g][g] += units->epsilon[g];
    }
  }
#pragma GCC unroll 3
  for (int j = 0; j < n; j++) {
    for (int k = 0; k < batch->length; k++)
      eliminate (n, batch->matrices[k], j);
  }
}

INLINE void
fit_input (
    int n, Batch *batch, const GfGeneralFit *row, const Units *units, int p)
{
  const int input = row->inputs[p];
  const vsum *sums = batch->sums[gf_moment (n, input, GF_ALONE)];
  GfTermRows terms[GF_MAX_TERMS];

  memcpy (terms, row->terms[p], sizeof terms);
  for (int k = 0; k < batch->length; k++) {
    const vreal mean = sum_to_real (sums[k]) * batch->inverse_count;

    for (int g = 0; g < n; g++)
      batch->slopes[k][g] = covariance (batch->sums[gf_moment (n, input, g)][k],
          &batch->guides[k][g], sums[k], mean, batch->inverse_count);
    solve (n, batch->matrices[k], batch->slopes[k]);
  }
  for (int k = 0; k < batch->length; k++) {
    const int x = batch->start + k * LANES;
    vreal offset =
        sum_to_real (sums[k]) * batch->inverse_count * units->mean[p];

    for (int g = 0; g < n; g++) {
      const vsum slope =
          round_to_sum (batch->slopes[k][g] * units->slope[p][g]);

      offset -=
          sum_to_real (slope) * (batch->guides[k][g].mean * units->guide[g]);
      slide_column (terms[g].columns, terms[g].leave, terms[g].keep, x, slope);
    }
    slide_column (terms[n].columns, terms[n].leave, terms[n].keep, x,
        round_to_sum (offset));
  }
}

INLINE void
fit_row (int n, const GfGeneralFit row)
{
  const Units units = units_of (n, &row);
  const int n_moments = gf_moment_count (n, row.n_channels);
  Box boxes[GF_MAX_MOMENTS];
  Batch batch = { 0 };

  for (int i = 0; i < n_moments; i++)
    boxes[i] = box_start (RUNNING, row.moments[i], row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    batch.inverse_count = 1 / span.count;
    for (batch.start = span.start; batch.start < span.end;
         batch.start += BATCH * LANES) {
      batch.length = MIN ((span.end - batch.start) / LANES, BATCH);
      WITH_TAPS (row.window.radius, sum_windows, &batch, boxes, n_moments);
      factorize_guides (n, &batch, &units, span.count);
      for (int p = 0; p < row.n_inputs; p++)
        fit_input (n, &batch, &row, &units, p);
    }
  }
}
