/* The guided filter's kernels for any guide, which general.h declares. The file
 * is compiled for each tier, with 32-bit sums and again with doubles.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box_spans.h"
#include "dsp/tiers.h"
#include "general_fit.h"

/* A channel's samples that enter and that leave the window. */
#ifdef X86
#include "dsp/simd/simd_words.h"

/* They are the two words of a lane, so that one instruction multiplies both and
 * takes the difference. */
typedef struct {
  vwords both, leave_negated;
} SlideSamples;

INLINE SlideSamples
slide_samples_of (vint enter, vint leave)
{
  return (SlideSamples){ (vwords) (enter + (leave << 16)),
    (vwords) (enter - (leave << 16)) };
}

INLINE vsum
slide_product (vsum sum, SlideSamples a, SlideSamples b)
{
  return add_products (sum, a.both, b.leave_negated);
}
#else
typedef struct {
  vsum enter, leave;
} SlideSamples;

INLINE SlideSamples
slide_samples_of (vint enter, vint leave)
{
  return (SlideSamples){ int_to_sum (enter), int_to_sum (leave) };
}

INLINE vsum
slide_product (vsum sum, SlideSamples a, SlideSamples b)
{
  return sum + a.enter * b.enter - a.leave * b.leave;
}
#endif

/* @size is that of all samples, or 0 if they differ. */
INLINE void
slide_channel (int n, int size, const GfMomentSlide *row, int a, int frame,
    int x, SlideSamples guides[])
{
  const SlideSamples ones = slide_samples_of ((vint){ 0 } + 1, (vint){ 0 } + 1);
  const GfSlide *rows = &row->channels[a];
  const SlideSamples samples = slide_samples_of (
      load_samples (rows->enter[frame], x, size ? size : rows->size),
      load_samples (rows->leave[frame], x, size ? size : rows->size));

  if (a < n)
    guides[a] = samples;
  for (int b = GF_ALONE; b < n && b <= a; b++) {
    void *sums = row->moments[gf_moment (n, a, b)];

    store_sum (sums, x,
        slide_product (
            load_sum (sums, x), samples, b == GF_ALONE ? ones : guides[b]));
  }
}

INLINE void
slide_row (int n, int size, const GfMomentSlide row)
{
  for (int frame = 0; frame < row.n_frames; frame++) {
    for (int x = 0; x < row.width; x += LANES) {
      SlideSamples guides[GF_MAX_GUIDES];

      for (int a = 0; a < n; a++)
        slide_channel (n, size, &row, a, frame, x, guides);
      for (int a = n; a < row.n_channels; a++)
        slide_channel (n, size, &row, a, frame, x, guides);
    }
  }
}

static void
slide_samples (const GfMomentSlide *row)
{
  if (row->n_guides == 1)
    slide_row (1, 0, *row);
  else
    slide_row (3, 0, *row);
}

static void
slide_bytes (const GfMomentSlide *row)
{
  if (row->n_guides == 1)
    slide_row (1, 1, *row);
  else
    slide_row (3, 1, *row);
}

static void
slide_sums (void *sums, const void *enter, const void *leave, int width)
{
  for (int x = 0; x < width; x += LANES)
    add_to_sum (sums, x, load_sum (enter, x) - load_sum (leave, x));
}

typedef struct {
  int start, length; /* a column, and a number of vectors */
  vsum sums[BATCH][GF_MAX_MOMENTS];
  Fit fits[BATCH];
} Batch;

INLINE void
sum_windows (int taps, Batch *batch, Box boxes[], int n_moments)
{
  const int start = batch->start, length = batch->length;

  for (int i = 0; i < n_moments; i++) {
    Box box = { boxes[i].enter + start, boxes[i].leave + start,
      boxes[i].carry };

    for (int k = 0; k < length; k++)
      batch->sums[k][i] = box_next (taps, &box, k * LANES);
    boxes[i].carry = box.carry;
  }
}

INLINE void
fit_input (
    int n, Batch *batch, const GfGeneralFit *row, const Units *units, int p)
{
  GfTermRows rows[GF_MAX_TERMS];
  vsum sums[GF_MAX_TERMS] = { 0 }, terms[GF_MAX_TERMS];

  memcpy (rows, row->terms[p], sizeof rows);
  FOR_EACH_FIT (k, batch->length) {
    for (int g = GF_ALONE; g < n; g++)
      sums[1 + g] = batch->sums[k][gf_moment (n, row->inputs[p], g)];
    solve_input (n, &batch->fits[k], sums);
  }
  FOR_EACH_FIT (k, batch->length) {
    round_model (n, &batch->fits[k], units, p, splat (1), terms);
    for (int i = 0; i <= n; i++)
      slide_term (&rows[i], batch->start + (int) k * LANES, terms[i]);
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
    for (int k = 0; k < BATCH; k++)
      set_count (&batch.fits[k], span.count);
    for (batch.start = span.start; batch.start < span.end;
         batch.start += BATCH * LANES) {
      batch.length = MIN ((span.end - batch.start) / LANES, BATCH);
      WITH_TAPS (row.window.radius, sum_windows, &batch, boxes, n_moments);
      FOR_EACH_FIT (k, batch.length)
        build_covariances (n, &batch.fits[k], &units, batch.sums[k]);
      factorize (n, batch.fits, batch.length);
      for (int p = 0; p < row.n_inputs; p++)
        fit_input (n, &batch, &row, &units, p);
    }
  }
}

static void
fit (const GfGeneralFit *row)
{
  if (row->n_guides == 1)
    fit_row (1, *row);
  else
    fit_row (3, *row);
}

INLINE void
mean_row (int taps, const GfGeneralMean row)
{
  Box box = box_start (taps, row.columns, row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    const vreal inverse_count = 1 / span.count;

    for (int x = span.start; x < span.end; x += LANES) {
      vreal mean = sum_to_real (box_next (taps, &box, x)) * inverse_count;

      if (row.temporal.sums) {
        const vsum enter = round_to_sum (mean);

        mean = sum_to_real (load_sum (row.temporal.sums, x) + enter);
        slide_term (&row.temporal, x, enter);
        prefetch_term (&row.temporal, x, row.window.width);
      }
      store_real (row.means, x, mean * (Real) row.gain);
    }
  }
}

static void
mean (const GfGeneralMean *row)
{
  WITH_TAPS (row->window.radius, mean_row, *row);
}

INLINE int
size_of (int known_size, int max)
{
  return known_size ? known_size : 1 + (max > 255);
}

INLINE vreal
load_sample_row (const GfSampleRow *row, gssize offset, int size, int x)
{
  return int_to_real (load_samples (
      (const guint8 *) row->samples + offset, x, size_of (size, row->max)));
}

/* The factors that take guides to the 0..1 scale, and a model's value to code
 * values. */
typedef struct {
  Real guides[GF_MAX_GUIDES], results[GF_MAX_INPUTS];
} Gains;

INLINE Gains
gains_of (int n, const GfGeneralApply *row)
{
  Gains gains = { 0 };

  for (int g = 0; g < n; g++)
    gains.guides[g] = (Real) (1.0 / row->guides[g].max);
  for (int p = 0; p < row->n_inputs; p++)
    gains.results[p] = (Real) (row->inputs[p].max * (1 - row->detail));
  return gains;
}

INLINE void
store_result (const GfGeneralApply *row, int p, gssize offset, int size, int x,
    vreal value)
{
  const int max = row->inputs[p].max;

  if (row->detail > 0)
    value +=
        load_sample_row (&row->inputs[p], offset, size, x) * (Real) row->detail;
#ifdef GF_F64
  /* Slopes fitted at a smaller size can carry it beyond 32 bits. */
  value = min_real (max_real (value, splat (0)), splat (max));
#endif
  store_samples ((guint8 *) row->outputs[p] + offset, x, size_of (size, max),
      max, round_to_int (value));
}

/* @size is that of all samples, or 0 if they differ. */
INLINE void
apply_row (int n, int size, const GfGeneralApply row)
{
  const Gains gains = gains_of (n, &row);

  for (int x = 0; x < row.width; x += LANES) {
    vreal guides[GF_MAX_GUIDES];

    for (int g = 0; g < n; g++)
      guides[g] =
          load_sample_row (&row.guides[g], 0, size, x) * gains.guides[g];
    for (int p = 0; p < row.n_inputs; p++) {
      vreal value = load_real (row.terms[p][n], x);

      for (int g = 0; g < n; g++)
        value += load_real (row.terms[p][g], x) * guides[g];
      store_result (&row, p, 0, size, x, value * gains.results[p]);
    }
  }
}

/* Where a vector of samples falls among the entries of shorter rows. */
typedef struct {
  int first;
  vint index;
  vreal weight;
} Position;

INLINE vreal
interpolate (const Real *terms, const Position *at)
{
  const vreal left = look_up (terms + at->first, at->index);
  const vreal right = look_up (terms + at->first + 1, at->index);

  return left + (right - left) * at->weight;
}

/* Terms are interpolated along the row once, for all the rows. */
INLINE void
upsample_rows (int n, int size, int n_rows, const GfGeneralUpsample rows)
{
  const GfGeneralApply *row = &rows.first;
  const Gains gains = gains_of (n, row);
  Real down[GF_UPSAMPLE_ROWS];

  for (int y = 0; y < n_rows; y++)
    down[y] = (Real) rows.below_weight[y];
  for (int x = 0; x < row->width; x += LANES) {
    const Position at = { rows.left[x], load_int (rows.left, x) - rows.left[x],
      int_to_real (load_int (rows.right_weight, x)) *
          (Real) (1.0 / GF_WEIGHT_ONE) };
    vreal guides[GF_UPSAMPLE_ROWS][GF_MAX_GUIDES] = { 0 };

    for (int y = 0; y < n_rows; y++) {
      for (int g = 0; g < n; g++)
        guides[y][g] = gains.guides[g] *
            load_sample_row (&row->guides[g], y * rows.stride, size, x);
    }
    for (int p = 0; p < row->n_inputs; p++) {
      vreal above[GF_MAX_TERMS], rise[GF_MAX_TERMS];

      for (int i = 0; i <= n; i++) {
        above[i] = interpolate (row->terms[p][i], &at);
        rise[i] = interpolate (rows.below[p][i], &at) - above[i];
      }
      for (int y = 0; y < n_rows; y++) {
        vreal value = above[n] + rise[n] * down[y];

        for (int g = 0; g < n; g++)
          value += (above[g] + rise[g] * down[y]) * guides[y][g];
        store_result (
            row, p, y * rows.stride, size, x, value * gains.results[p]);
      }
    }
    prefetch_spread (&rows.prefetch, x);
  }
}

INLINE gboolean
has_only_bytes (const GfGeneralApply *row)
{
  int max = 0;

  for (int g = 0; g < row->n_guides; g++)
    max = MAX (max, row->guides[g].max);
  for (int p = 0; p < row->n_inputs; p++)
    max = MAX (max, row->inputs[p].max);
  return max == 255;
}

/* Calls @function with constants for the number of guides and the size of
 * samples. */
#define WITH_GUIDES(row, function, ...)                           \
  ((row)->n_guides == 1                                           \
          ? (has_only_bytes (row) ? function (1, 1, __VA_ARGS__)  \
                                  : function (1, 0, __VA_ARGS__)) \
          : (has_only_bytes (row) ? function (3, 1, __VA_ARGS__)  \
                                  : function (3, 0, __VA_ARGS__)))

static void
apply (const GfGeneralApply *row)
{
  WITH_GUIDES (row, apply_row, *row);
}

static void
upsample (const GfGeneralUpsample *rows)
{
  if (rows->n_rows == GF_UPSAMPLE_ROWS)
    WITH_GUIDES (&rows->first, upsample_rows, GF_UPSAMPLE_ROWS, *rows);
  else if (rows->n_rows == 2)
    WITH_GUIDES (&rows->first, upsample_rows, 2, *rows);
  else if (rows->n_rows == 3)
    WITH_GUIDES (&rows->first, upsample_rows, 3, *rows);
  else
    WITH_GUIDES (&rows->first, upsample_rows, 1, *rows);
}

static const GfGeneralKernels kernels = { sizeof (Sum), slide_samples,
  slide_bytes, slide_sums, fit, mean, apply, upsample };

#ifdef GF_F64
void
GF_INIT (general_f64) (GfDsp *dsp)
{
  dsp->general_f64 = kernels;
}
#else
void
GF_INIT (general_i32) (GfDsp *dsp)
{
  dsp->general_i32 = kernels;
}
#endif
