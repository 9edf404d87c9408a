/* The checkasm cases of the guided filter's kernels on transposed rows. Each
 * tier has its own order, so rows start and are compared in the frame's order.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"
#include "guided/transposed_layout.h"

/* The general kernels read this many elements beyond a row, at any radius. */
#define MAX_REACH (128 + 1 + GF_COLUMN_MARGIN)

static const GfPrefetch no_prefetch;

typedef struct {
  Case *test;
  GfTransposedLayout layout;
  int lanes, width, length, radius, depth, shift, size;
  Type type;
  GPtrArray *blocks;
  const void *zeros; /* a row of any type */
} Rows;

/* Returns a row of zeros, whose margins must stay so. */
static void *
padded_zeros (Rows *r, gsize bytes)
{
  const gsize size = bytes + (gsize) 2 * GF_TRANSPOSED_MARGIN;
  GByteArray *block = g_byte_array_new_take (g_malloc0 (size), size);

  g_ptr_array_add (r->blocks, block);
  return block->data + GF_TRANSPOSED_MARGIN;
}

static void *
transposed_row (Rows *r, gsize element_size)
{
  return padded_zeros (r, r->length * element_size);
}

static void
check_margins (gpointer data)
{
  static const guint8 zeros[GF_TRANSPOSED_MARGIN];
  g_autoptr (GByteArray) block = data;

  g_assert_cmpmem (block->data, sizeof zeros, zeros, sizeof zeros);
  g_assert_cmpmem (block->data + block->len - sizeof zeros, sizeof zeros, zeros,
      sizeof zeros);
}

/* A third of the rows are @widening times as long as the case suggests. */
static Rows
begin (Case *t, int depth, int widening)
{
  Rows r = { t, .lanes = t->dsp->transposed.lanes, .depth = depth,
    .blocks = g_ptr_array_new_with_free_func (check_margins) };

  r.width = t->width * (int) PICK (t->random, 1, 1, widening);
  r.radius = (int) PICK (t->random, 1, 2, 3, 8, 15, 16, 40, 128);
  r.shift = r.depth > 8 ? 6 * case_pick (t, 0, 1) : 0;
  r.size = r.depth > 8 ? 2 : 1;
  r.type = r.depth > 8 ? U16 : U8;
  r.length = gf_transposed_length (r.width, r.lanes);
  gf_transposed_layout_init (&r.layout, r.width, r.radius, r.lanes,
      transposed_row (&r, sizeof (float)));
  r.zeros = transposed_row (&r, GF_TRANSPOSED_COLUMN_SIZE);
  return r;
}

/* Returns the index of column @x in a row that has @n vectors of words for each
 * position. */
static int
word_index (const Rows *r, int x, int n, int which)
{
  return (x % r->layout.positions * n + which) * r->lanes +
      x / r->layout.positions;
}

static void *
transposed_copy (Rows *r, const void *row)
{
  void *padded = transposed_row (r, r->size),
       *transposed = transposed_row (r, r->size);

  for (int x = 0; x < r->length; x++)
    case_set (padded, r->type, x,
        (x < r->width ? case_get (row, r->type, x) : 1 << (r->depth - 1)) *
            (1 << r->shift));
  CALL (r->test, r->test->dsp->transposed.transpose, transposed, padded,
      r->depth, r->shift, r->layout.positions);
  return transposed;
}

static void *
random_samples (Rows *r)
{
  /* Some samples are out of range, where the row has room for that. */
  const int max = (1 << r->depth) - 1 + (r->size == 2 && !r->shift ? 9 : 0);
  const int low = case_pick (r->test, 0, 1) ? 0 : max - 40;

  return transposed_copy (
      r, case_row (r->test, r->type, r->width, low, max, 0));
}

static gint16 *
random_words (Rows *r, int n, int low, int high)
{
  gint16 *row = transposed_row (r, sizeof (gint16) * n);

  for (int i = 0; i < n * r->width; i++)
    row[word_index (r, i / n, n, i % n)] =
        (gint16) case_pick (r->test, low, high);
  return row;
}

static void
compare_words (const Rows *r, const gint16 *row, int n, double tolerance)
{
  gint32 *ordered = case_row (r->test, I32, n * r->width, 0, 0, tolerance);

  for (int i = 0; i < n * r->width; i++)
    ordered[i] = row[word_index (r, i / n, n, i % n)];
}

static void
transposition (Case *t)
{
  Rows r = begin (t, (int) PICK (t->random, 8, 8, 10), 6);
  const void *transposed = random_samples (&r);
  void *untransposed = transposed_row (&r, r.size);
  const gint16 *words = random_words (&r, 1, -(1 << r.depth), 1 << r.depth);
  gint32 *in = case_row (t, I32, r.width, 0, 0, 0);
  void *out = case_row (t, r.type, r.width, 0, 0, 0);

  for (int x = 0; x < r.width; x++) {
    const int k = x % r.layout.positions, lane = x / r.layout.positions;

    in[x] = r.size == 2
        ? ((const gint16 *) transposed)[word_index (&r, x, 1, 0)]
        : ((const gint8 *) transposed)[2 * (k / 2 * r.lanes + lane) + k % 2];
  }
  CALL (t, t->dsp->transposed.untranspose, untransposed, words, r.depth,
      r.shift, r.layout.positions);
  memcpy (out, untransposed, (gsize) r.width * r.size);
  g_ptr_array_unref (r.blocks);
}

/* A row of each frame enters, and then another takes its place. */
static void *
random_moments (Rows *r, int n_frames)
{
  Case *t = r->test;
  const gboolean in_two_steps = case_pick (t, 0, 1);
  void *moments = transposed_row (r, GF_TRANSPOSED_COLUMN_SIZE);
  const void *zeros = r->zeros, *earlier = zeros;
  GfMomentSlide all = { r->length, n_frames, .moments = { moments },
    .prefetch = &no_prefetch,
    .channels = { { .enter = { zeros, zeros, zeros }, .size = r->size } } };
  GfSlide *rows = &all.channels[0];

  for (int step = 0; step < 2; step++) {
    void *temporal = transposed_row (r, GF_TRANSPOSED_TEMPORAL_SIZE);
    GfMomentSlide one = { r->length, 1, .moments = { temporal },
      .prefetch = &no_prefetch };

    memcpy (temporal, earlier, (gsize) r->length * GF_TRANSPOSED_TEMPORAL_SIZE);
    for (int i = 0; i < n_frames; i++) {
      rows->leave[i] = rows->enter[i];
      rows->enter[i] = random_samples (r);
      one.channels[0] =
          (GfSlide){ { rows->enter[i] }, { rows->leave[i] }, r->size };
      CALL (t, t->dsp->transposed.slide_temporal, &one);
    }
    if (in_two_steps)
      CALL (t, t->dsp->transposed.slide_sums, moments, temporal, earlier,
          r->length);
    else
      CALL (t, t->dsp->transposed.slide, &all);
    earlier = temporal;
  }
  return moments;
}

static void
filtering (Case *t)
{
  Rows r = begin (t, (int) PICK (t->random, 8, 8, 10), 6);
  const int n_frames = case_pick (t, 1, 3);
  const int temporal_mean = case_pick (t, 0, 2);
  const int columns = MIN (2 * r.radius + 1, r.width);
  const GfTransposedSums type = case_pick (t, r.radius > 16, 2);
  const gboolean has_u16_sums = type == GF_SUMS_U16;
  const int shift =
      type == GF_SUMS_MIXED ? (int) g_bit_storage (columns - 1) : 0;
  const GfTransposedFit fit = {
    .layout = &r.layout,
    .moments = random_moments (&r, n_frames),
    .type = type,
    .models = transposed_row (&r, GF_TRANSPOSED_MODEL_SIZE),
    .truncated = transposed_row (&r, GF_TRANSPOSED_COLUMN_SIZE),
    .shift = shift,
    .terms = { transposed_row (&r, GF_TRANSPOSED_COLUMN_SIZE),
        transposed_row (&r, GF_TRANSPOSED_MODEL_SIZE),
        transposed_row (&r, GF_TRANSPOSED_MODEL_SIZE) },
    .inverse_column_count = 1 / (float) n_frames,
    .offset_scale = (float) (1 << (r.depth - has_u16_sums)),
    .epsilon =
        (float) PICK (t->random, 0.01, 0.1, 1) * (float) (1 << 2 * r.depth),
    .unit = GF_MAX_WEIGHT_SUM,
    .column_gain = has_u16_sums ? 2 * (16384 / columns) : 0,
    .squares_need_sign_bit =
        type == GF_SUMS_I32 && columns > 80 && case_pick (t, 0, 1),
    .prefetch = &no_prefetch,
  };
  GfTransposedApply apply = {
    .layout = &r.layout,
    .columns = type == GF_SUMS_MIXED ? fit.truncated : fit.terms.sums,
    .has_u16_sums = type != GF_SUMS_I32,
    .gain = (float) (has_u16_sums ? columns : 1 << shift) /
        (type == GF_SUMS_MIXED ? 4.01f : 3),
    .depth = r.depth,
    .fine_gain = case_pick (t, -32767, 32767),
    .coarse_gain = 1 << r.depth,
    .out = transposed_row (&r, 2),
    .prefetch = &no_prefetch,
  };

  apply.in = random_samples (&r);
  for (int i = 0; temporal_mean == 1 && i < 2; i++) {
    apply.pending.in[i] = random_samples (&r);
    apply.pending.sums[i] = random_words (&r, 1, -5000, 5000);
  }
  if (temporal_mean == 2) {
    apply.temporal.sums = random_words (&r, 2, -5000, 5000);
    apply.temporal.leave = random_words (&r, 2, -5000, 5000);
    apply.temporal.save = transposed_row (&r, GF_TRANSPOSED_MODEL_SIZE);
  }
  CALL (t, t->dsp->transposed.fit, &fit);
  CALL (t, t->dsp->transposed.apply, &apply);

  /* With 16-bit sums, a rounding that goes the other way in one of a window's
   * few columns counts for several units of the mean. Mixed sums are truncated
   * in each segment, of 16 columns or more. */
  const int slack = has_u16_sums ? 4
      : type == GF_SUMS_MIXED    ? 3 + columns / 16
                                 : 1;
  compare_words (&r, fit.terms.save, 2, 1);
  if (temporal_mean == 2) {
    compare_words (&r, apply.temporal.save, 2, slack);
    compare_words (&r, apply.temporal.sums, 2, slack);
  }
  for (int i = 0; temporal_mean == 1 && i < 2; i++)
    compare_words (&r, apply.pending.sums[i], 1, ceil (1.5 * slack));
  compare_words (&r, apply.out, 1, 1);
  g_ptr_array_unref (r.blocks);
}

/* The rows of the colour case, which filters one input under three guides. */
#define COLOR_CHANNELS (GF_MAX_GUIDES + 1)
typedef struct {
  GfMomentSlide slide;
  GfGeneralFit fit;
  GfTermRows temporal[GF_MAX_TERMS];
  float gain, detail;
} ColorRows;

/* Returns zeros for sums, with the margins that the general kernels need. */
static void *
color_sums (Rows *r)
{
  return (gint32 *) padded_zeros (
             r, sizeof (gint32) * (gsize) (r->length + 2 * MAX_REACH)) +
      MAX_REACH;
}

/* The C tier has no colour kernels, so the general ones are the reference. */
static void
filter_color_in_c (Rows *r, const ColorRows *rows, guint8 *out)
{
  const GfGeneralKernels *kernels = &r->test->dsp->general_i32;
  const GfSlide *channels = rows->slide.channels;
  GfGeneralApply apply = { r->width, GF_MAX_GUIDES, 1,
    .inputs = { { channels[rows->fit.inputs[0]].enter[0], 255 } },
    .outputs = { out }, .detail = rows->detail };
  GfMomentSlide slide = rows->slide;

  slide.width = r->width;
  kernels->slide_bytes (&slide);
  kernels->fit (&rows->fit);
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    void *means = color_sums (r);

    kernels->mean (&(GfGeneralMean){ { r->width, r->radius, 1 },
        rows->fit.terms[0][i].sums, rows->temporal[i], rows->gain, means });
    apply.terms[0][i] = means;
  }
  for (int g = 0; g < GF_MAX_GUIDES; g++)
    apply.guides[g] = (GfSampleRow){ channels[g].enter[0], 255 };
  kernels->apply (&apply);
}

static void
filter_color (Rows *r, const ColorRows *rows, guint8 *out)
{
  Case *t = r->test;
  GfMomentSlide slide = rows->slide;
  GfColorApply apply = { &r->layout, .inverse_rows = 1, .gain = rows->gain,
    .detail = rows->detail, .out = transposed_row (r, 2),
    .prefetch = &no_prefetch };

  for (int i = 0; i < COLOR_CHANNELS; i++) {
    GfSlide *channel = &slide.channels[i];

    for (int k = 0; k < slide.n_frames; k++) {
      channel->enter[k] = transposed_copy (r, channel->enter[k]);
      channel->leave[k] = channel->leave[k] == r->zeros
          ? r->zeros
          : transposed_copy (r, channel->leave[k]);
    }
    apply.columns[i] = rows->fit.terms[0][i].sums;
    apply.temporal[i] = rows->temporal[i];
  }
  for (int g = 0; g < GF_MAX_GUIDES; g++)
    apply.guides[g] = slide.channels[g].enter[0];
  apply.in = slide.channels[rows->fit.inputs[0]].enter[0];
  CALL (t, t->dsp->color.slide, &slide);
  CALL (t, t->dsp->color.fit, &rows->fit);
  CALL (t, t->dsp->color.apply, &apply);
  for (int x = 0; x < r->width; x++)
    out[x] = apply.out[word_index (r, x, 1, 0)] + 128;
}

/* Filters a row, and then another that takes its place in every sum. With a
 * mean over time, the second result is the mean under both rows' models. */
static void
color (Case *t)
{
  Rows r = begin (t, 8, 2);
  const int n_frames = case_pick (t, 1, 3);
  const gboolean temporal = case_pick (t, 0, 1);
  ColorRows rows = {
    .slide = { r.length, n_frames, GF_MAX_GUIDES, COLOR_CHANNELS,
        .prefetch = &no_prefetch },
    .fit = { { r.width, r.radius, n_frames }, GF_MAX_GUIDES, COLOR_CHANNELS, 1,
        .max = { 255, 255, 255, 255 }, .inputs = { case_pick (t, 0, 3) },
        .epsilon = 0.002, .unit = 65536, .layout = &r.layout,
        .prefetch = &no_prefetch },
  };

  rows.detail = (float) PICK (t->random, 0, 0, 0.3, 2);
  for (int i = 0; i < gf_moment_count (GF_MAX_GUIDES, COLOR_CHANNELS); i++)
    rows.fit.moments[i] = rows.slide.moments[i] = color_sums (&r);
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    void *models = color_sums (&r);

    rows.fit.terms[0][i] = (GfTermRows){ color_sums (&r), models, models };
    if (temporal)
      rows.temporal[i] =
          (GfTermRows){ color_sums (&r), r.zeros, color_sums (&r) };
  }
  for (int step = 0; step < 2; step++) {
    for (int i = 0; i < COLOR_CHANNELS * n_frames; i++) {
      GfSlide *channel = &rows.slide.channels[i / n_frames];

      channel->leave[i % n_frames] =
          step ? channel->enter[i % n_frames] : r.zeros;
      channel->enter[i % n_frames] = case_row (t, U8, r.width, 0, 255, 0);
    }
    rows.gain = (float) (1 / rows.fit.unit / (temporal ? 1 + step : 1));
    (t->dsp->color.fit ? filter_color : filter_color_in_c) (
        &r, &rows, case_row (t, U8, r.width, 0, 0, 1));
  }
  g_ptr_array_unref (r.blocks);
}

void
checkasm_add_transposed (void)
{
  case_add ("/guided/transposition", transposition);
  case_add ("/guided/transposed-filter", filtering);
  case_add ("/guided/color-filter", color);
}
