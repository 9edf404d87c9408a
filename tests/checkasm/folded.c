/* Holds the folded kernels of each tier to C. Each tier folds rows its own way,
 * so they start from rows in the picture's order, and are compared in it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"
#include "guided/fold.h"

static const GfPrefetch no_prefetch;

typedef struct {
  Case *test;
  const GfFoldedKernels *kernels;
  GfFold fold;
  int width, length, radius, depth, shift, size;
  Type type;
  GPtrArray *blocks;
} Folded;

/* A row of zeros, whose margins must stay so. */
static void *
folded_row (Folded *f, int element_size)
{
  const guint size = f->length * element_size + 2 * GF_FOLDED_MARGIN;
  GByteArray *block = g_byte_array_new_take (g_malloc0 (size), size);

  g_ptr_array_add (f->blocks, block);
  return block->data + GF_FOLDED_MARGIN;
}

static void
check_margins (gpointer data)
{
  static const guint8 zeros[GF_FOLDED_MARGIN];
  g_autoptr (GByteArray) block = data;

  g_assert_cmpmem (block->data, sizeof zeros, zeros, sizeof zeros);
  g_assert_cmpmem (block->data + block->len - sizeof zeros, sizeof zeros, zeros,
      sizeof zeros);
}

static Folded
begin (Case *t)
{
  Folded f = { t, &t->dsp->folded,
    .blocks = g_ptr_array_new_with_free_func (check_margins) };

  f.width = t->width * (int) PICK (t->random, 1, 1, 4, 8);
  f.radius = (int) PICK (t->random, 1, 2, 3, 8, 15, 16, 40, 128);
  f.depth = (int) PICK (t->random, 8, 8, 10);
  f.shift = f.depth > 8 ? 6 * case_pick (t, 0, 1) : 0;
  f.size = f.depth > 8 ? 2 : 1;
  f.type = f.depth > 8 ? U16 : U8;
  f.length = f.kernels->lanes * gf_fold_positions (f.width, f.kernels->lanes);
  gf_fold_init (&f.fold, f.width, f.radius, f.kernels->lanes,
      folded_row (&f, sizeof (float)));
  return f;
}

/* Where column @x is in a row that has @n vectors of words for each position.
 */
static int
word_index (const Folded *f, int x, int n, int which)
{
  return (x % f->fold.positions * n + which) * f->kernels->lanes +
      x / f->fold.positions;
}

static void *
random_samples (Folded *f)
{
  /* Some samples are out of range, where the row has room for that. */
  const int max = (1 << f->depth) - 1 + (f->size == 2 && !f->shift ? 9 : 0);
  const void *row = case_row (f->test, f->type, f->width,
      case_pick (f->test, 0, 1) ? 0 : max - 40, max, 0);
  void *padded = folded_row (f, f->size), *folded = folded_row (f, f->size);

  for (int x = 0; x < f->length; x++)
    case_set (padded, f->type, x,
        (x < f->width ? case_get (row, f->type, x) : 1 << (f->depth - 1)) *
            (1 << f->shift));
  f->kernels->fold (folded, padded, f->depth, f->shift, f->fold.positions);
  return folded;
}

static gint16 *
random_words (Folded *f, int n, int low, int high)
{
  gint16 *row = folded_row (f, 2 * n);

  for (int i = 0; i < n * f->width; i++)
    row[word_index (f, i / n, n, i % n)] =
        (gint16) case_pick (f->test, low, high);
  return row;
}

static void
compare_words (const Folded *f, const gint16 *row, int n, double tolerance)
{
  gint32 *ordered = case_row (f->test, I32, n * f->width, 0, 0, tolerance);

  for (int i = 0; i < n * f->width; i++)
    ordered[i] = row[word_index (f, i / n, n, i % n)];
}

static void
folding (Case *t)
{
  Folded f = begin (t);
  const void *folded = random_samples (&f);
  void *unfolded = folded_row (&f, f.size);
  gint32 *in = case_row (t, I32, f.width, 0, 0, 0);
  void *out = case_row (t, f.type, f.width, 0, 0, 0);

  for (int x = 0; x < f.width; x++) {
    const int k = x % f.fold.positions, lane = x / f.fold.positions;

    in[x] = f.size == 2
        ? ((const gint16 *) folded)[word_index (&f, x, 1, 0)]
        : ((const gint8 *)
                  folded)[2 * (k / 2 * f.kernels->lanes + lane) + k % 2];
  }
  f.kernels->unfold (unfolded,
      random_words (&f, 1, -(1 << f.depth), 1 << f.depth), f.depth, f.shift,
      f.fold.positions);
  memcpy (out, unfolded, (gsize) f.width * f.size);
  g_ptr_array_unref (f.blocks);
}

/* A row of each frame enters, and then another takes its place. */
static void *
random_moments (Folded *f, int n_frames)
{
  const gboolean tallies = case_pick (f->test, 0, 1);
  void *moments = folded_row (f, GF_FOLDED_COLUMN_SIZE);
  const void *zeros = folded_row (f, GF_FOLDED_TOTAL_SIZE), *earlier = zeros;
  GfSlide rows = { .enter = { zeros, zeros, zeros }, .size = f->size };

  for (int step = 0; step < 2; step++) {
    void *totals = folded_row (f, GF_FOLDED_TOTAL_SIZE);

    memcpy (totals, earlier, (gsize) f->length * GF_FOLDED_TOTAL_SIZE);
    for (int i = 0; i < n_frames; i++) {
      rows.leave[i] = rows.enter[i];
      rows.enter[i] = random_samples (f);
      f->kernels->tally (totals,
          &(GfSlide){ { rows.enter[i] }, { rows.leave[i] }, f->size },
          f->fold.positions);
    }
    if (tallies)
      f->kernels->slide_totals (moments, totals, earlier, f->fold.positions);
    else
      f->kernels->slide (moments, &rows, n_frames, f->fold.positions);
    earlier = totals;
  }
  return moments;
}

static void
filtering (Case *t)
{
  Folded f = begin (t);
  const int n_frames = case_pick (t, 1, 3);
  const int columns = MIN (2 * f.radius + 1, f.width);
  const gboolean is_short = f.radius <= 16 && case_pick (t, 0, 1);
  const GfFoldedFit fit = {
    .fold = &f.fold,
    .moments = random_moments (&f, n_frames),
    .columns = folded_row (&f, GF_FOLDED_COLUMN_SIZE),
    .leave = folded_row (&f, GF_FOLDED_MODEL_SIZE),
    .keep = folded_row (&f, GF_FOLDED_MODEL_SIZE),
    .column_share = 1 / (float) n_frames,
    .offset_scale = (float) (1 << (f.depth - is_short)),
    .epsilon =
        (float) PICK (t->random, 0.01, 0.1, 1) * (float) (1 << 2 * f.depth),
    .unit = GF_FOLDED_ONE,
    .shrink = is_short ? 2 * (16384 / columns) : 0,
    .prefetch = &no_prefetch,
  };
  GfFoldedApply apply = {
    .fold = &f.fold,
    .columns = fit.columns,
    .is_short = is_short,
    .gain = (is_short ? (float) columns : 1) / 3,
    .time = case_pick (t, 0, 2),
    .depth = f.depth,
    .fine = case_pick (t, -32767, 32767),
    .coarse = 1 << f.depth,
    .keep = folded_row (&f, GF_FOLDED_MODEL_SIZE),
    .out = folded_row (&f, 2),
    .prefetch = &no_prefetch,
  };

  apply.in = random_samples (&f);
  for (int i = 0; i < 2; i++) {
    apply.pending.in[i] = random_samples (&f);
    apply.pending.changes[i] = random_words (&f, 1, -5000, 5000);
  }
  apply.totals = random_words (&f, 2, -5000, 5000);
  apply.leave = random_words (&f, 2, -5000, 5000);
  f.kernels->fit (&fit);
  f.kernels->apply (&apply);

  /* A mean in the short form may have had a rounding go the other way in one of
   * its few columns, which counts for several units. */
  compare_words (&f, fit.keep, 2, 1);
  compare_words (&f, apply.keep, 2, is_short ? 4 : 1);
  compare_words (&f, apply.totals, 2, is_short ? 4 : 1);
  for (int i = 0; i < 2; i++)
    compare_words (&f, apply.pending.changes[i], 1, is_short ? 6 : 2);
  compare_words (&f, apply.out, 1, 1);
  g_ptr_array_unref (f.blocks);
}

void
checkasm_add_folded (void)
{
  case_add ("/folded/folding", folding);
  case_add ("/folded/filtering", filtering);
}
