/* Solves the regularised least-squares fit of each window from its moments, a
 * batch of vectors at a time. general_tmpl.c and color_tmpl.c include it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/simd.h"
#include "general.h"

/* The mean of some samples. Their sum is @whole times their count, plus @rest.
 */
typedef struct {
  vsum whole;
  vreal mean, rest;
} Centered;

INLINE Centered
center (vsum sum, vsum count, vreal inverse_count)
{
  Centered c = { .mean = sum_to_real (sum) * inverse_count };

  c.whole = round_to_sum (c.mean);
  c.rest = sum_to_real (sum - c.whole * count);
  return c;
}

/* Returns the covariance times the count. It first centres the sum of products
 * on the rounded mean of @a, in exact arithmetic. Little cancellation is left,
 * since integers have a variance of at least half their mean's fraction.
 * In 32 bits only the result has to fit, not @products. */
INLINE vreal
covariance (vsum products, const Centered *a, vsum b_sum, vreal b_mean)
{
  return sum_to_real (products - a->whole * b_sum) - a->rest * b_mean;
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

/* Solves in place for @v, by forward and back substitution. */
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
#define BATCH 8

/* Unrolling would only add code. */
#define FOR_EACH_FIT(k, length) \
  _Pragma ("GCC unroll 1") for (gssize k = 0; (k) < (length); (k)++)

/* The state of one vector's fit. */
typedef struct {
  vsum count;
  vreal inverse_count;
  Centered guides[GF_MAX_GUIDES];
  Matrix matrix;
  vreal slopes[GF_MAX_GUIDES], mean; /* of one input */
} Fit;

/* Solutions are in code values. These take them to the 0..1 scale. */
typedef struct {
  Real epsilon[GF_MAX_GUIDES];
  Real slope[GF_MAX_INPUTS][GF_MAX_GUIDES], mean[GF_MAX_INPUTS];
} Units;

INLINE Units
units_of (int n, const GfGeneralFit *row)
{
  Units units = { 0 };

  for (int g = 0; g < n; g++) {
    const double max = row->max[g];

    units.epsilon[g] = (Real) (row->epsilon * max * max);
    for (int p = 0; p < row->n_inputs; p++) {
      units.mean[p] = (Real) (row->unit / row->max[row->inputs[p]]);
      units.slope[p][g] = (Real) (row->unit * max / row->max[row->inputs[p]]);
    }
  }
  return units;
}

INLINE void
set_count (Fit *fit, vreal count)
{
  fit->count = round_to_sum (count);
  fit->inverse_count = 1 / sum_to_real (fit->count);
}

/* The stages of a fit follow, in order. This one builds the covariance matrix
 * from the window sums of the guides' moments. */
INLINE void
build_covariances (int n, Fit *fit, const Units *units, const vsum sums[])
{
  for (int g = 0; g < n; g++) {
    const vsum sum = sums[gf_moment (n, g, GF_ALONE)];

    fit->guides[g] = center (sum, fit->count, fit->inverse_count);
    for (int h = 0; h <= g; h++)
      fit->matrix[g][h] = covariance (
          sums[gf_moment (n, g, h)], &fit->guides[h], sum, fit->guides[g].mean);
    fit->matrix[g][g] += units->epsilon[g] * sum_to_real (fit->count);
  }
}

INLINE void
factorize (int n, Fit fits[], int length)
{
#pragma GCC unroll 3
  for (int j = 0; j < n; j++) {
    FOR_EACH_FIT (k, length)
      eliminate (n, fits[k].matrix, j);
  }
}

/* Solves for the slopes. @sums are those of an input, and then of its products
 * with each guide. */
INLINE void
solve_input (int n, Fit *fit, const vsum sums[])
{
  vreal slopes[GF_MAX_GUIDES];

  fit->mean = sum_to_real (sums[0]) * fit->inverse_count;
  for (int g = 0; g < n; g++)
    slopes[g] = covariance (sums[1 + g], &fit->guides[g], sums[0], fit->mean);
  solve (n, fit->matrix, slopes);
  for (int g = 0; g < n; g++)
    fit->slopes[g] = slopes[g];
}

/* Rounds the terms of input @p, times @weight, to integers. */
INLINE void
round_model (int n, const Fit *fit, const Units *units, int p, vreal weight,
    vsum terms[])
{
  vreal offset = fit->mean;

  for (int g = 0; g < n; g++) {
    terms[g] = round_to_sum (fit->slopes[g] * (weight * units->slope[p][g]));
    offset -= fit->slopes[g] * fit->guides[g].mean;
  }
  terms[n] = round_to_sum (offset * (weight * units->mean[p]));
}
