/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kernel_rows.h"

#include <string.h>

#define MARGIN 160
#define GUARD_BYTES ((gsize) 64)
#define GUARD 0xd7
#define ROUNDS 300

static const gsize sizes[] = { 1, 2, 4, 4, 8 };

typedef struct {
  Type type;
  int length;
  double tolerance;
  guint8 *block, *data;
  gsize bytes; /* between the guards */
} Row;

int
case_pick (Case *test, int low, int high)
{
  return g_rand_int_range (test->random, low, high + 1);
}

void
case_set (void *row, Type type, int x, double value)
{
  if (type == U8)
    ((guint8 *) row)[x] = (guint8) value;
  else if (type == U16)
    ((guint16 *) row)[x] = (guint16) value;
  else if (type == I32)
    ((guint32 *) row)[x] = (guint32) (gint64) value;
  else if (type == F32)
    ((float *) row)[x] = (float) value;
  else
    ((double *) row)[x] = value;
}

double
case_get (const void *row, Type type, int x)
{
  if (type == U8)
    return ((const guint8 *) row)[x];
  if (type == U16)
    return ((const guint16 *) row)[x];
  if (type == I32)
    return ((const gint32 *) row)[x];
  return type == F32 ? ((const float *) row)[x] : ((const double *) row)[x];
}

static void *
add_row (Case *test, Row row, gsize margin, double low, double high)
{
  row.block = g_malloc (row.bytes + 2 * GUARD_BYTES);
  row.data = row.block + GUARD_BYTES + margin;
  memset (row.block, GUARD, row.bytes + 2 * GUARD_BYTES);
  memset (row.block + GUARD_BYTES, 0, row.bytes);
  for (int x = 0; x < row.length; x++)
    case_set (row.data, row.type, x,
        round (g_rand_double_range (test->random, low, high)));
  g_array_append_val (test->rows, row);
  return row.data;
}

void *
case_row (Case *test, Type type, int length, double low, double high,
    double tolerance)
{
  const gsize margin = MARGIN * sizes[type];

  return add_row (test,
      (Row){ type, length, tolerance,
          .bytes = gf_row_bytes (length, sizes[type]) + 2 * margin },
      margin, low, high);
}

void *
case_tight_row (Case *test, int bytes)
{
  return add_row (test, (Row){ U8, bytes, .bytes = bytes }, 0, 0, 255);
}

static void
compare (const Row *expected, const Row *actual, guint index, GfTier tier)
{
  const gsize used = gf_row_bytes (actual->length, sizes[actual->type]);

  for (int x = 0; x < actual->length; x++) {
    const double a = case_get (actual->data, actual->type, x);
    const double b = case_get (expected->data, actual->type, x);

    if (!(fabs (a - b) <= actual->tolerance))
      g_error ("%s: row %u has %g at %d of %d, and C has %g",
          gf_tier_name (tier), index, a, x, actual->length, b);
  }
  for (gsize i = 0; i < actual->bytes + 2 * GUARD_BYTES; i++) {
    const guint8 *byte = actual->block + i;

    if (i < GUARD_BYTES || i >= GUARD_BYTES + actual->bytes)
      g_assert_cmpint (*byte, ==, GUARD);
    else if (byte < actual->data || byte >= actual->data + used)
      g_assert_cmpint (*byte, ==, expected->block[i]);
  }
}

static void
free_row (gpointer row)
{
  g_free (((Row *) row)->block);
}

static GArray *
run_once (void (*run) (Case *), const GfDsp *dsp, int round)
{
  g_autoptr (GRand) random = test_random (round);
  Case test = { dsp, random, .rows = g_array_new (FALSE, FALSE, sizeof (Row)) };

  g_array_set_clear_func (test.rows, free_row);
  test.width = case_pick (&test, 3, round % 2 ? 40 : 300);
  run (&test);
  g_assert_cmpuint (test.rows->len, >, 0);
  return test.rows;
}

static void
check_tiers (gconstpointer data)
{
  void (*const *run) (Case *) = data;
  GfDsp c, dsp;
  gboolean compared = FALSE;

  gf_dsp_init (&c, GF_TIER_C);
  for (GfTier tier = GF_TIER_C + 1; tier < GF_N_TIERS; tier++) {
    gf_dsp_init (&dsp, tier);
    for (int round = 0; dsp.tier == tier && round < ROUNDS; round++) {
      g_autoptr (GArray) expected = run_once (*run, &c, round);
      g_autoptr (GArray) actual = run_once (*run, &dsp, round);

      for (guint i = 0; i < actual->len; i++)
        compare (&g_array_index (expected, Row, i),
            &g_array_index (actual, Row, i), i, tier);
      compared = TRUE;
    }
  }
  if (!compared)
    g_test_skip ("there is only the C tier");
}

void
case_add (const char *name, void (*run) (Case *test))
{
  g_test_add_data_func_full (
      name, g_memdup2 (&run, sizeof run), check_tiers, g_free);
}
