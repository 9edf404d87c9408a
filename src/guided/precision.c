/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "precision.h"

#include <math.h>

/* The error allowed before the last rounding, in code values of up to 12
 * bits. The estimates below are worst cases; typical errors are far less. */
#define TOLERANCE 0.25

#define NARROW_SUM_LIMIT 2.1e9
#define WIDE_SUM_LIMIT 0x1p50
#define FLOAT_ERROR 0x1p-24

/* Narrow sums leave room for the slopes of this epsilon, and no steeper. */
#define NARROW_MIN_EPSILON 1e-7

/* The folded kernels' estimate has so many terms that they never all come near
 * their worst, and may use up all that the last rounding leaves. */
#define FOLDED_TOLERANCE 0.5

/* They take the variance as a difference of two floats of up to 1/4, which have
 * been rounded this many times. */
#define FOLDED_VARIANCE_ERROR (11 * FLOAT_ERROR / 4)

/* That then raises a pull by under 2%, for which the sums have room. */
#define FOLDED_MIN_EPSILON 1e-5

static int
window_columns (const GfEngineShape *shape)
{
  return MIN (2 * shape->radius_x + 1, shape->channels[0].width);
}

static int
window_rows (const GfEngineShape *shape)
{
  return CLAMP (shape->channels[0].height, 1, 2 * shape->radius_y + 1);
}

/* Over the picture's own size a larger radius adds no samples. */
static double
spatial_count (const GfEngineShape *shape)
{
  return (double) window_columns (shape) * window_rows (shape);
}

static double
window_count (const GfEngineShape *shape)
{
  return spatial_count (shape) * (2 * shape->temporal_radius + 1);
}

/* The most terms that are ever added up, in space or in time. */
static double
term_count (const GfEngineShape *shape)
{
  return MAX (spatial_count (shape), 2 * shape->temporal_radius + 1);
}

static gboolean
filters_only_guides (const GfEngineShape *shape)
{
  return shape->n_channels == shape->n_guides;
}

/* No term is larger. The slopes' length is at most deviation (p) / (2 sqrt
 * (epsilon)), or 1 if p is a guide channel, and the offset adds them up. */
static double
term_bound (const GfEngineShape *shape, double epsilon)
{
  const double slopes = filters_only_guides (shape) ? 1 : 0.25 / sqrt (epsilon);

  return 1 + sqrt (shape->n_guides) * slopes;
}

static double
output_range (const GfEngineShape *shape)
{
  return MIN (shape->channels[shape->inputs[0]].plane_max, 4095);
}

/* Each term is rounded twice, by half a unit. */
static double
rounding_error (const GfEngineShape *shape, double unit)
{
  return (shape->n_guides + 1) * output_range (shape) / unit;
}

double
gf_precision_unit (const GfEngineShape *shape, GfPrecision precision)
{

  if (precision == GF_PRECISION_SMALL)
    return GF_FOLDED_ONE / spatial_count (shape);
  if (precision == GF_PRECISION_WIDE)
    return WIDE_SUM_LIMIT / term_count (shape) /
        term_bound (shape, GF_MIN_EPSILON);
  return MAX (rounding_error (shape, 1) / TOLERANCE,
      NARROW_SUM_LIMIT / term_count (shape) /
          term_bound (shape, NARROW_MIN_EPSILON));
}

static gboolean
moments_are_narrow (const GfEngineShape *shape)
{
  const double count = window_count (shape);

  for (int i = 0; i < shape->n_channels; i++) {
    const double max = shape->channels[i].max;

    if (max > G_MAXINT16 ||
        count * (max + 1) * (max + 1) / 4 > NARROW_SUM_LIMIT)
      return FALSE;
  }
  return TRUE;
}

/* Folded samples are signed, so a square is at most a quarter of the range's.
 */
static double
folded_squares (const GfEngineShape *shape, int column_count)
{
  const double half = (shape->channels[0].max + 1) / 2.0;

  return half * half * window_columns (shape) * column_count;
}

gboolean
gf_precision_is_huge (const GfEngineShape *shape, int column_count)
{
  return folded_squares (shape, column_count) > G_MAXINT32;
}

GfFoldedUnits
gf_precision_folded_units (const GfEngineShape *shape, GfPrecision precision)
{
  const float one = GF_FOLDED_ONE;
  const int n_models =
      gf_engine_delay (shape->temporal_radius, shape->causal) + 1;

  /* The short form reaches the mean by a factor that must be below 1, also
   * where a border cuts off half of the window. */
  if (precision == GF_PRECISION_SHORT)
    return (GfFoldedUnits){ one / (float) window_rows (shape),
      one / (float) window_columns (shape), one / (float) MAX (n_models, 2) };
  return (GfFoldedUnits){
    .model = MIN (one, (float) (NARROW_SUM_LIMIT / spatial_count (shape))),
    .mean = one / (float) n_models
  };
}

/* How much an error in the variance is magnified in the result. No sample is
 * further from the mean than sqrt (count) deviations, or 1. */
static double
variance_gain (const GfEngineShape *shape, double epsilon)
{
  return MIN (sqrt (window_count (shape) / epsilon) / 3, 1 / epsilon);
}

/* On the 0..1 scale. Each rounding is by half a unit, and one of a pull meets a
 * sample of at most 1/2. */
static double
folded_error (const GfEngineShape *shape, double epsilon, GfPrecision precision)
{
  const GfFoldedUnits units = gf_precision_folded_units (shape, precision);

  return FOLDED_VARIANCE_ERROR * variance_gain (shape, epsilon) +
      (precision == GF_PRECISION_SHORT
              ? 0.5 / units.model + 0.75 / units.column + 2.25 / units.mean
              : 0.75 / units.model + 1.75 / units.mean);
}

static gboolean
can_fold (const GfEngineShape *shape, const GfStrength *strength,
    GfPrecision precision)
{
  const int max = shape->channels[0].max;

  return shape->n_channels == 1 && !shape->keeps_model && max >= 255 &&
      max <= 4095 && (max & (max + 1)) == 0 &&
      strength->epsilon >= FOLDED_MIN_EPSILON &&
      folded_squares (
          shape, window_rows (shape) * (2 * shape->temporal_radius + 1)) <=
      (precision == GF_PRECISION_SHORT ? G_MAXINT32 : G_MAXUINT32) &&
      (precision != GF_PRECISION_SHORT || window_columns (shape) >= 3) &&
      folded_error (shape, strength->epsilon, precision) * (max + 1) *
          MAX (strength->detail - 1, 1) <=
      FOLDED_TOLERANCE;
}

/* The worst error is then 0.35 of a code value. */
static gboolean
is_small (const GfEngineShape *shape, const GfStrength *strength)
{
  return can_fold (shape, strength, GF_PRECISION_SHORT) &&
      shape->channels[0].max == 255 &&
      MAX (shape->radius_x, shape->radius_y) <= GF_SMALL_MAX_RADIUS &&
      shape->channels[0].height > GF_SMALL_MAX_RADIUS &&
      shape->temporal_radius <= 1 && strength->detail <= 2;
}

/* The kernel's sum is of the variance, at most a quarter of the range's square,
 * and of the mean times up to half a step. */
int
gf_precision_square_shift (const GfEngineShape *shape)
{
  const double range = shape->channels[0].max + 1.0;
  const double room = NARROW_SUM_LIMIT / window_count (shape) - range;

  return (int) CLAMP (ceil (log2 (range * range / 4 / MAX (room, 1))), 0, 30);
}

/* Returns the error that the shortened squares add, in code values, or infinity
 * if the deep kernels do not serve. A square is off by up to half a step, and
 * the floats add a little to that. */
static double
deep_error (const GfEngineShape *shape, double epsilon)
{
  const double max = shape->channels[0].max;
  const double step = 1 << gf_precision_square_shift (shape);
  const double in_variance = 0.52 * (step - 1) / (max * max);

  if (shape->n_channels > 1 || shape->keeps_model || max <= 255 ||
      window_count (shape) * (max + 1) > NARROW_SUM_LIMIT / 2 ||
      in_variance > epsilon / 50)
    return INFINITY;
  return in_variance * variance_gain (shape, epsilon) * output_range (shape);
}

GfPrecision
gf_precision_choose (const GfEngineShape *shape, const GfStrength *strength)
{
  const double epsilon = MAX (strength->epsilon, GF_MIN_EPSILON);
  /* output = p + (1 - detail) (q - p) magnifies the error of q. */
  const double tolerance = TOLERANCE / MAX (strength->detail - 1, 1);

  if (is_small (shape, strength))
    return GF_PRECISION_SMALL;
  if (can_fold (shape, strength, GF_PRECISION_SHORT))
    return GF_PRECISION_SHORT;
  if (can_fold (shape, strength, GF_PRECISION_LONG))
    return GF_PRECISION_LONG;

  const double unit = gf_precision_unit (shape, GF_PRECISION_NARROW);
  const double bound = term_bound (shape, epsilon);
  /* A colour guide's matrix has a condition of up to 1 / (4 epsilon). */
  const double magnification =
      shape->n_guides > 1 ? MAX (0.25 / epsilon, bound) : 2 * bound;

  if (bound * unit * term_count (shape) > 1.01 * NARROW_SUM_LIMIT ||
      rounding_error (shape, unit) > 1.01 * tolerance ||
      FLOAT_ERROR * magnification * output_range (shape) > tolerance)
    return GF_PRECISION_WIDE;
  if (deep_error (shape, epsilon) <= tolerance)
    return GF_PRECISION_DEEP;
  return moments_are_narrow (shape) ? GF_PRECISION_NARROW : GF_PRECISION_WIDE;
}
