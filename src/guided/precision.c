/* Bounds the rounding error and the size of sums in each family of kernels, so
 * that groups.c can take the fastest that is accurate enough.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "precision.h"

#include <math.h>

#include "transposed_layout.h"

/* The error allowed before the last rounding, in code values of up to 12
 * bits. The estimates below are worst cases; typical errors are far less. */
#define TOLERANCE 0.25

/* The greatest sums, with some headroom below 2^31 and below 2^51. */
#define I32_SUM_LIMIT 2.1e9
#define F64_SUM_LIMIT 0x1p50

/* The relative error of one rounding to a float. */
#define FLOAT_ERROR 0x1p-24

/* 32-bit sums leave room for the slopes of this epsilon, and no steeper. */
#define I32_MIN_EPSILON 1e-7

/* The bound for the transposed kernels adds up so many roundings that they
 * never all come near their worst, so it may be all that the last rounding
 * leaves. */
#define TRANSPOSED_TOLERANCE 0.5

/* Those kernels take the variance as a difference of two floats of up to 1/4,
 * which have been rounded 11 times between them. */
#define TRANSPOSED_VARIANCE_ERROR (11 * FLOAT_ERROR / 4)

/* From this epsilon up, that error raises a weight by under 2%, for which the
 * sums have room. */
#define TRANSPOSED_MIN_EPSILON 1e-5

/* The high-depth kernels shift column sums from this width of window on. */
#define MIN_COLUMNS_TO_SHIFT 25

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

/* Returns the samples in one frame of a window, which the borders limit. */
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

/* Returns the most terms that are ever added up, in space or in time. */
static double
term_count (const GfEngineShape *shape)
{
  return MAX (spatial_count (shape), 2 * shape->temporal_radius + 1);
}

/* Returns a bound on every term. The length of the vector of slopes is at most
 * the input's standard deviation over 2 sqrt (epsilon), or 1 if the input is a
 * guide channel. The offset adds the slopes up. */
static double
term_bound (const GfEngineShape *shape, double epsilon)
{
  const double slopes =
      shape->n_channels == shape->n_guides ? 1 : 0.25 / sqrt (epsilon);

  return 1 + sqrt (shape->n_guides) * slopes;
}

static double
output_range (const GfEngineShape *shape)
{
  return MIN (shape->channels[shape->inputs[0]].plane_max, 4095);
}

/* Returns the error, in code values, of rounding each term twice. */
static double
rounding_error (const GfEngineShape *shape, double unit)
{
  return (shape->n_guides + 1) * output_range (shape) / unit;
}

double
gf_precision_unit (const GfEngineShape *shape, GfKernelFamily family)
{
  if (family == GF_FAMILY_DEINTERLEAVED_U16)
    return GF_MAX_WEIGHT_SUM / spatial_count (shape);
  if (family == GF_FAMILY_GENERAL_F64)
    return F64_SUM_LIMIT / term_count (shape) /
        term_bound (shape, GF_MIN_EPSILON);
  return MAX (rounding_error (shape, 1) / TOLERANCE,
      I32_SUM_LIMIT / term_count (shape) / term_bound (shape, I32_MIN_EPSILON));
}

int
gf_precision_max_sample (const GfEngineShape *shape)
{
  int max = 0;

  for (int i = 0; i < shape->n_channels; i++)
    max = MAX (max, shape->channels[i].max);
  return max;
}

/* Only the covariances times the count have to fit, and not the sums. */
static gboolean
moments_fit_i32 (const GfEngineShape *shape)
{
  const double max = gf_precision_max_sample (shape);

  return max <= G_MAXINT16 &&
      window_count (shape) * (max + 1) * (max + 1) / 4 <= I32_SUM_LIMIT;
}

/* Returns the greatest sum of squares of transposed samples, which are signed.
 */
static double
transposed_squares (const GfEngineShape *shape, int column_count)
{
  const double half = (shape->channels[0].max + 1) / 2.0;

  return half * half * window_columns (shape) * column_count;
}

gboolean
gf_precision_squares_need_sign_bit (
    const GfEngineShape *shape, int column_count)
{
  return transposed_squares (shape, column_count) > G_MAXINT32;
}

GfTransposedUnits
gf_precision_transposed_units (
    const GfEngineShape *shape, GfKernelFamily family)
{
  const float one = GF_MAX_WEIGHT_SUM;
  const int n_models =
      gf_engine_delay (shape->temporal_radius, shape->causal) + 1;
  const int shift = ilogb (spatial_count (shape));

  /* 16-bit sums become means by a Q15 factor, which must be below 1 even where
   * a border cuts off half of the window, or for mixed sums three quarters. */
  if (family == GF_FAMILY_TRANSPOSED_U16)
    return (GfTransposedUnits){ one / (float) window_rows (shape),
      one / (float) window_columns (shape), one / (float) MAX (n_models, 2),
      0 };
  if (family == GF_FAMILY_TRANSPOSED_MIXED)
    return (GfTransposedUnits){ (float) (ldexp (one, shift) /
                                    spatial_count (shape)),
      0, one / (float) MAX (n_models, 4), shift };
  return (GfTransposedUnits){
    .model = MIN (one, (float) (I32_SUM_LIMIT / spatial_count (shape))),
    .mean = one / (float) n_models
  };
}

/* Returns how much an error in the variance is magnified in the result. No
 * sample is further from the mean than sqrt (count) deviations, or 1. */
static double
variance_gain (const GfEngineShape *shape, double epsilon)
{
  return MIN (sqrt (window_count (shape) / epsilon) / 3, 1 / epsilon);
}

/* Returns the error on the 0..1 scale. Each rounding is by half a unit, and
 * that of a weight is multiplied by a sample of at most 1/2. */
static double
transposed_error (
    const GfEngineShape *shape, double epsilon, GfKernelFamily family)
{
  const GfTransposedUnits units = gf_precision_transposed_units (shape, family);
  const double error =
      TRANSPOSED_VARIANCE_ERROR * variance_gain (shape, epsilon);
  const int lanes = gf_dsp ()->transposed.lanes;
  const int segment =
      gf_transposed_length (shape->channels[0].width, lanes) / lanes;
  /* Mixed sums lose up to a unit for each segment in the window, where a border
   * may leave half of the weights. Two more cover the corners. */
  const int truncations = gf_div_up (window_columns (shape), segment) + 3;

  if (family == GF_FAMILY_TRANSPOSED_U16)
    return error + 0.5 / units.model + 0.75 / units.column + 2.25 / units.mean;
  if (family == GF_FAMILY_TRANSPOSED_MIXED)
    return error + 0.75 / units.model + 3.0 * truncations / GF_MAX_WEIGHT_SUM +
        2.25 / units.mean;
  return error + 0.75 / units.model + 1.75 / units.mean;
}

static gboolean
transposed_serves (const GfEngineShape *shape, const GfStrength *strength,
    GfKernelFamily family)
{
  const int max = shape->channels[0].max;

  return shape->n_channels == 1 && !shape->keeps_model && max >= 255 &&
      max <= 4095 && (max & (max + 1)) == 0 &&
      strength->epsilon >= TRANSPOSED_MIN_EPSILON &&
      transposed_squares (
          shape, window_rows (shape) * (2 * shape->temporal_radius + 1)) <=
      (family == GF_FAMILY_TRANSPOSED_I32 ? G_MAXUINT32 : G_MAXINT32) &&
      /* Mixed sums only save work in vectors. */
      (family != GF_FAMILY_TRANSPOSED_MIXED ||
          gf_dsp ()->transposed.lanes > 1) &&
      (family != GF_FAMILY_TRANSPOSED_U16 || window_columns (shape) >= 3) &&
      transposed_error (shape, strength->epsilon, family) * (max + 1) *
          MAX (strength->detail - 1, 1) <=
      TRANSPOSED_TOLERANCE;
}

/* Within these limits the worst error is 0.47 of a code value. */
static gboolean
deinterleaved_serves (const GfEngineShape *shape, const GfStrength *strength)
{
  return transposed_serves (shape, strength, GF_FAMILY_TRANSPOSED_U16) &&
      shape->channels[0].max == 255 &&
      MAX (shape->radius_x, shape->radius_y) <= GF_DEINTERLEAVED_MAX_RADIUS &&
      shape->channels[0].height > GF_DEINTERLEAVED_MAX_RADIUS &&
      shape->temporal_radius <= 1 && strength->detail <= 2;
}

/* For each sample, the kernel's sum holds the variance, which is at most a
 * quarter of the range's square, and the mean times up to half of 2^total. A
 * column's sum must fit in 32 bits. Narrow windows would gain too little from a
 * second shift to pay for it. */
GfSquareShifts
gf_precision_square_shifts (const GfEngineShape *shape)
{
  const double range = shape->channels[0].max + 1.0;
  const double room = I32_SUM_LIMIT / window_count (shape) - range;
  const double column =
      range * range * window_count (shape) / window_columns (shape);
  const int total =
      (int) CLAMP (ceil (log2 (range * range / 4 / MAX (room, 1))), 0, 30);
  const int sample = window_columns (shape) < MIN_COLUMNS_TO_SHIFT
      ? total
      : (int) CLAMP (ceil (log2 (column)) - 32, 0, total);

  return (GfSquareShifts){ sample, total - sample };
}

/* Returns the error that the truncated squares add, in code values, or infinity
 * if the high-depth kernels do not serve. Each shift is off by up to half of
 * its step, which a column shares among at least half of its rows. The floats
 * add a little to that. */
static double
high_depth_error (const GfEngineShape *shape, double epsilon)
{
  const GfSquareShifts shifts = gf_precision_square_shifts (shape);
  const double max = shape->channels[0].max;
  const double step = 1 << shifts.sample,
               total_step = ldexp (step, shifts.column);
  const double in_variance =
      (0.5 * (step - 1) + (total_step - step) / window_rows (shape) +
          0.02 * (total_step - 1) * max / G_MAXUINT16) /
      (max * max);

  if (shape->n_channels > 1 || shape->keeps_model || max <= 255 ||
      window_count (shape) * (max + 1) > I32_SUM_LIMIT / 2 ||
      in_variance > epsilon / 50)
    return INFINITY;
  return in_variance * variance_gain (shape, epsilon) * output_range (shape);
}

/* A short row is left to the general kernels, since it would need padding. */
static gboolean
color_serves (const GfEngineShape *shape)
{
  const int width = shape->channels[0].width;

  return gf_dsp ()->color.fit && shape->n_guides == GF_MAX_GUIDES &&
      !shape->keeps_model && gf_precision_max_sample (shape) == 255 &&
      gf_transposed_length (width, gf_dsp ()->transposed.lanes) <=
      (int) gf_row_bytes (width, 1);
}

GfKernelFamily
gf_precision_choose (const GfEngineShape *shape, const GfStrength *strength)
{
  const double epsilon = MAX (strength->epsilon, GF_MIN_EPSILON);
  /* output = p + (1 - detail) (q - p) magnifies the error of q. */
  const double tolerance = TOLERANCE / MAX (strength->detail - 1, 1);

  if (deinterleaved_serves (shape, strength))
    return GF_FAMILY_DEINTERLEAVED_U16;
  for (GfKernelFamily family = GF_FAMILY_TRANSPOSED_U16;
       family <= GF_FAMILY_TRANSPOSED_I32; family++) {
    if (transposed_serves (shape, strength, family))
      return family;
  }

  const double unit = gf_precision_unit (shape, GF_FAMILY_GENERAL_I32);
  const double bound = term_bound (shape, epsilon);
  /* A colour guide's matrix has a condition number of up to 1 / (4 epsilon). */
  const double magnification =
      shape->n_guides > 1 ? MAX (0.25 / epsilon, bound) : 2 * bound;

  /* The unit meets the first two limits exactly, so they allow for rounding. */
  if (bound * unit * term_count (shape) > 1.01 * I32_SUM_LIMIT ||
      rounding_error (shape, unit) > 1.01 * tolerance ||
      FLOAT_ERROR * magnification * output_range (shape) > tolerance)
    return GF_FAMILY_GENERAL_F64;
  if (high_depth_error (shape, epsilon) <= tolerance)
    return GF_FAMILY_HIGH_DEPTH_I32;
  if (!moments_fit_i32 (shape))
    return GF_FAMILY_GENERAL_F64;
  return color_serves (shape) ? GF_FAMILY_COLOR_I32 : GF_FAMILY_GENERAL_I32;
}
