/* The checkasm program. It takes GLib's test options, such as -p /flow. With
 * --bench first, it prints each kernel's time on each tier instead of checking.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

#include <string.h>
#include <time.h>

#define MARGIN 160
#define GUARD_BYTES ((gsize) 64)
#define GUARD 0xd7
#define ROUNDS 300

/* A kernel's time is the mean over some rounds of its best batch of calls. */
#define BENCH_WIDTH 960
#define BENCH_ROUNDS 8
#define BENCH_BATCHES 8
#define BENCH_CALLS 16

static const gsize sizes[] = { 1, 2, 4, 4, 8 };

typedef struct {
  Type type;
  int length;
  double tolerance;
  guint8 *block, *data;
  gsize bytes; /* between the guards */
} Row;

/* What is known of one pointer-sized member of GfDsp. */
typedef struct {
  const char *name; /* NULL until a case calls it */
  double nanoseconds[GF_N_TIERS];
  int timings[GF_N_TIERS];
} Kernel;

static Kernel kernels[sizeof (GfDsp) / sizeof (gpointer)];

static struct {
  gboolean enabled;
  double *total; /* of the kernel that is being timed */
  double start, best;
  int batches;
} bench;

static double
now (void)
{
  struct timespec time;

  clock_gettime (CLOCK_MONOTONIC, &time);
  return (double) time.tv_sec * 1e9 + (double) time.tv_nsec;
}

int
case_enter (Case *test, const void *member, const char *expression)
{
  const gsize index =
      ((guintptr) member - (guintptr) test->dsp) / sizeof (gpointer);

  g_assert_cmpuint (index, <, G_N_ELEMENTS (kernels));
  kernels[index].name = strrchr (expression, '>') + 1;
  if (!bench.enabled)
    return 0;
  kernels[index].timings[test->dsp->tier]++;
  bench.total = &kernels[index].nanoseconds[test->dsp->tier];
  bench.best = G_MAXDOUBLE;
  bench.batches = 0;
  bench.start = now ();
  return BENCH_CALLS;
}

int
case_next_batch (void)
{
  const double end = now ();

  bench.best = MIN (bench.best, end - bench.start);
  bench.start = end;
  if (++bench.batches < BENCH_BATCHES)
    return BENCH_CALLS;
  *bench.total += bench.best / BENCH_CALLS;
  return 0;
}

float
case_pick_real (Case *test, double low, double high)
{
  return (float) g_rand_double_range (test->random, low, high);
}

int
case_pick_max (Case *test)
{
  return (int) PICK (test->random, 255, 255, 1023, 4095);
}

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
case_samples (Case *test, int max, double tolerance)
{
  return case_row (test, max > 255 ? U16 : U8, test->width, 0, max, tolerance);
}

guint16 *
case_u14_row (Case *test, int length, double tolerance)
{
  return case_row (test, U16, length, 0, GF_U14_MAX, tolerance);
}

guint16 *
case_flat_u14_row (Case *test, int length)
{
  return case_row (test, U16, length, 6000, 6900, 0);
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
  test.width =
      bench.enabled ? BENCH_WIDTH : case_pick (&test, 3, round % 2 ? 40 : 300);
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

/* Prints a line for each kernel that the case calls. */
static void
time_tiers (gconstpointer data)
{
  void (*const *run) (Case *) = data;
  GfDsp dsp;

  memset (kernels, 0, sizeof kernels);
  for (GfTier tier = GF_TIER_C; tier < GF_N_TIERS; tier++) {
    gf_dsp_init (&dsp, tier);
    for (int round = 0; dsp.tier == tier && round < BENCH_ROUNDS; round++)
      g_array_unref (run_once (*run, &dsp, round));
  }
  for (const Kernel *k = kernels; k < kernels + G_N_ELEMENTS (kernels); k++) {
    g_autoptr (GString) line = g_string_new (NULL);

    for (GfTier tier = GF_TIER_C; tier < GF_N_TIERS; tier++) {
      if (k->timings[tier])
        g_string_append_printf (line, " %s %6.0f", gf_tier_name (tier),
            k->nanoseconds[tier] / k->timings[tier]);
    }
    if (k->name)
      g_print ("%-26s %-24s ns:%s\n", g_test_get_path (), k->name, line->str);
  }
}

void
case_add (const char *name, void (*run) (Case *test))
{
  g_test_add_data_func_full (name, g_memdup2 (&run, sizeof run),
      bench.enabled ? time_tiers : check_tiers, g_free);
}

/* Fails for each function in the table that no case has called. The table's
 * other members are small numbers. */
static void
test_coverage (void)
{
  guintptr members[G_N_ELEMENTS (kernels)];
  const char *previous = "the start";

  memcpy (members, gf_dsp (), sizeof members);
  for (gsize i = 1; i < G_N_ELEMENTS (kernels); i++) {
    if (kernels[i].name) {
      previous = kernels[i].name;
    } else if (members[i] > G_MAXUINT16) {
      g_test_message (
          "No case calls member %zu of GfDsp, after %s", i, previous);
      g_test_fail ();
    }
  }
}

int
main (int argc, char **argv)
{
  bench.enabled = argc > 1 && g_str_equal (argv[1], "--bench");
  g_test_init (&argc, &argv, NULL);
  checkasm_add_bilateral ();
  checkasm_add_denoise ();
  checkasm_add_flow ();
  checkasm_add_transposed ();
  checkasm_add_guided ();
  checkasm_add_joint ();
  checkasm_add_motion ();
  checkasm_add_rows ();
  checkasm_add_segment ();
  checkasm_add_stereo ();
  checkasm_add_tone ();
  checkasm_add_volume ();
  if (!bench.enabled)
    g_test_add_func ("/table/coverage", test_coverage);
  return g_test_run ();
}
