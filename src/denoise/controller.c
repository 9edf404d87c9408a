/* Feeds the kernels of dsp/features and dsp/network, a row of blocks at a time.
 * Luma goes first, since chroma's features include its results. denoise.c calls
 * this for each frame. SPDX-License-Identifier: LGPL-2.1-or-later */
#include "controller.h"

/* Rows of each block that are compared with the last input. */
#define SAMPLED_ROWS 2

/* The input for a feature that is true. One that is false gets 1. */
#define YES 16

/* A block with no more values than this, over a range of so many levels, was
 * drawn by a computer. */
#define MOST_DRAWN_VALUES 4
#define LEAST_DRAWN_RANGE (24 << (GF_U14_BITS - 8))

enum {
  N_SUMS = GF_N_KEYS * GF_N_VOTES
};

typedef struct {
  GfController *controllers;
  const GfHistory *histories;
  const GfPicture *in;
  gboolean predicts;
  int first, end; /* the planes to work on */
} Job;

typedef struct {
  gssize stride;
  guint16 *levels; /* a row of blocks */
  guint8 *samples;
  float *features;
  gsize size;
} Scratch;

static Scratch
divide_scratch (const GfController *controller, guint8 *base)
{
  const gssize n_blocks = controller->state.stride;
  GfSuballocator allocator = { base, 0 };
  Scratch scratch = {
    .stride = (n_blocks * GF_BLOCK << controller->state.shift) + GF_LINE_WORDS
  };
  const gsize row_bytes = scratch.stride * sizeof (guint16);

  scratch.levels = gf_suballocate (&allocator, row_bytes * GF_BLOCK);
  scratch.samples = gf_suballocate (&allocator, row_bytes);
  scratch.features =
      gf_suballocate (&allocator, sizeof (float) * n_blocks * GF_N_FEATURES);
  scratch.size = allocator.used;
  return scratch;
}

static void
init_plane (GfController *controller, GfFilter *filter, const GfGrid *grid,
    int plane, GfArena *arena)
{
  gf_block_map_init (&controller->state, arena, grid, plane, GF_N_STATES);
  gf_block_map_init (&controller->encoded, arena, grid, plane, GF_N_ENCODED);
  gf_block_map_init (&controller->votes, arena, grid, plane, GF_N_VOTES);
  gf_block_map_init (&controller->changes, arena, grid, plane, 1);
  gf_block_map_init (&controller->drawn, arena, grid, plane, 1);
  controller->past = controller->state;

  const Scratch scratch = divide_scratch (controller, NULL);
  const gsize rows = controller->state.rows;
  controller->row_sums = gf_arena_alloc (arena, sizeof (float) * N_SUMS * rows);
  controller->sampled_rows = gf_arena_alloc (
      arena, sizeof (guint16) * scratch.stride * SAMPLED_ROWS * rows);
  gf_filter_need_scratch (filter, scratch.size);
}

void
gf_controllers_init (GfController controllers[3], GfFilter *filter,
    const GfGrid *grid, const gint16 *weights, GfArena *arena)
{
  for (int i = 0; i < grid->n_planes; i++) {
    controllers[i].weights = weights;
    init_plane (&controllers[i], filter, grid, i, arena);
  }
}

static void
compare_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  for (int i = 0; i < 3; i++) {
    const GfController *controller = &job->controllers[i];
    const GfBlockMap *changes = &controller->changes;
    const GfRows rows = gf_band_rows (band, changes->rows);
    const int side = GF_BLOCK << changes->shift;
    const Scratch scratch = divide_scratch (controller, band->scratch);

    for (int k = rows.start * SAMPLED_ROWS; k < rows.end * SAMPLED_ROWS; k++) {
      float *sums = gf_block_map_row (changes, k / SAMPLED_ROWS, 0);
      guint16 *before = controller->sampled_rows + k * scratch.stride;

      if (k % SAMPLED_ROWS == 0)
        memset (sums, 0, changes->columns * sizeof (float));
      gf_read_u14_row (&job->in->planes[i], k * side / SAMPLED_ROWS + 3,
          scratch.levels, scratch.samples);
      gf_dsp ()->features.add_change (
          sums, scratch.levels, before, changes->columns, changes->shift);
      memcpy (
          before, scratch.levels, sizeof (guint16) * side * changes->columns);
    }
  }
}

gboolean
gf_controllers_compare (
    GfController controllers[3], GfWorkers *workers, const GfPicture *in)
{
  gf_workers_run (
      workers, compare_band, &(Job){ .controllers = controllers, .in = in });
  for (int i = 0; i < 3; i++) {
    const GfBlockMap *changes = &controllers[i].changes;

    for (int k = 0; k < changes->rows * changes->columns; k++) {
      if (gf_block_map_row (
              changes, k / changes->columns, 0)[k % changes->columns] > 0)
        return FALSE;
    }
  }
  return TRUE;
}

/* Returns the share of the noise that is left in the block of this @side at @x,
 * @y, from two of its cells. It is above 0, so that it has a logarithm. */
static float
variance_share (const GfPaddedPlane *variance, int x, int y, int side)
{
  int sum = 1;

  for (int i = 1; i < 4; i += 2)
    sum += gf_u16_row (variance,
        MIN (y / 2 + i * side / 8,
            variance->height -
                1))[MIN (x / 2 + i * side / 8, variance->width - 1)];
  return (float) sum * (0.5f / GF_VARIANCE_ONE);
}

/* Writes the features that do not come from the samples. */
static void
describe_blocks (const Job *job, int plane, int row, float *features)
{
  const GfHistory *history = &job->histories[plane];
  const GfBlockMap *changes = &job->controllers[plane].changes;
  const GfBlockMap *luma = &job->histories[0].controls;
  const int side = GF_BLOCK << changes->shift;
  const float *change = gf_block_map_row (changes, row, 0);
  const float *controls = gf_block_map_nearest_row (
      luma, row << changes->shift << history->warp.sub_y, 0);
  const gssize stride = changes->stride;
  const GfWarp searched = { history->searched, history->warp.sub_x,
    history->warp.sub_y };

  for (gssize i = GF_FEATURE_CHANGE; i < GF_N_FEATURES; i++) {
    const gboolean is_true = (i == GF_FEATURE_IS_FIRST && history->afresh) ||
        (i == GF_FEATURE_IS_CHROMA && plane > 0) ||
        (i == GF_FEATURE_IS_LARGE && changes->shift > 0);

    for (int x = 0; x < stride; x += 4)
      gf_fill_four (features + i * stride + x, is_true ? YES : 1);
  }
  for (int x = 0; x < changes->columns && !history->afresh; x++) {
    const GfVector origin = gf_warp_origin (&searched, x * side, row * side);
    const int speed = ABS (origin.x - x * side * GF_SUBPIXELS) +
        ABS (origin.y - row * side * GF_SUBPIXELS);
    float *block = features + x;

    block[GF_FEATURE_CHANGE * stride] =
        change[x] / (float) (side * SAMPLED_ROWS);
    block[GF_FEATURE_SPEED * stride] = (float) (1 + speed);
    block[GF_FEATURE_IS_INTERPOLATED * stride] = !history->warp.motion
        ? 1.0f / YES
        : (origin.x | origin.y) % GF_SUBPIXELS ? YES
                                               : 1;
    block[GF_FEATURE_PREDICTED_VARIANCE * stride] = variance_share (
        &history->predicted.variance, x * side, row * side, side);
    if (history->in_variance)
      block[GF_FEATURE_FRAME_VARIANCE * stride] =
          variance_share (history->in_variance, x * side, row * side, side);
  }
  for (int x = 0; x < changes->columns && plane > 0; x++) {
    const float *own =
        controls + MIN (x << history->warp.sub_x, luma->columns - 1);
    const float noise = own[GF_NOISE_SAMPLE * luma->stride];
    const float test = own[GF_BAND_SAMPLE * luma->stride];
    float *block = features + x;

    block[GF_FEATURE_LUMA_NOISE * stride] = noise;
    block[GF_FEATURE_LUMA_WEIGHT * stride] =
        own[GF_CONTROL_WEIGHT * luma->stride];
    block[GF_FEATURE_LUMA_TEST * stride] = test * test * noise;
  }
}

static GfNetworkRow
network_row (const Job *job, int plane, int row)
{
  GfController *controller = &job->controllers[plane];
  const GfHistory *history = &job->histories[plane];
  const GfBlockMap *votes = &controller->votes;

  return (GfNetworkRow){ controller->weights, votes->columns, votes->stride,
    .state =
        history->afresh ? NULL : gf_block_map_row (&controller->past, row, 0),
    .encoded = gf_block_map_row (&controller->encoded, row, 0),
    .votes = { gf_block_map_row (votes, row - 1, 0),
        gf_block_map_row (votes, row, 0),
        gf_block_map_row (votes, row + 1, 0) },
    .pooled = controller->pooled,
    .new_state = gf_block_map_row (&controller->state, row, 0),
    .outputs = gf_block_map_row (&history->controls, row, 0) };
}

/* Text and line art must come out exactly. The network mostly sees to that, but
 * its features cannot count values, so this does. */
static gboolean
is_drawn (const guint16 *levels, gssize stride, int width)
{
  int values[MOST_DRAWN_VALUES], count = 0, low = GF_U14_MAX, high = 0;

  for (gssize y = 0; y < GF_BLOCK; y++) {
    for (int x = 0; x < width; x++) {
      const int level = levels[y * stride + x];
      int i = 0;

      while (i < count && values[i] != level)
        i++;
      if (i == MOST_DRAWN_VALUES)
        return FALSE;
      if (i == count)
        values[count++] = level;
      low = MIN (low, level);
      high = MAX (high, level);
    }
  }
  return high - low >= LEAST_DRAWN_RANGE;
}

/* Of a block of 32x32 samples, only the middle 16 rows are measured. */
static void
encode_row (const Job *job, int plane, int row, guint8 *base)
{
  const GfController *controller = &job->controllers[plane];
  const GfHistory *history = &job->histories[plane];
  const Scratch scratch = divide_scratch (controller, base);
  float *features = controller->features.data
      ? gf_block_map_row (&controller->features, row, 0)
      : scratch.features;
  GfNetworkRow network = network_row (job, plane, row);
  const int shift = controller->state.shift;
  const int top = (row * GF_BLOCK << shift) + shift * GF_BLOCK / 2;
  /* A plane that is smaller than a block has no whole prediction. */
  const gboolean is_predicted = !history->afresh &&
      MIN (history->width, history->next.estimate.height) >= GF_BLOCK << shift;

  for (int y = 0; y < GF_BLOCK; y++)
    gf_read_u14_row (&job->in->planes[plane], top + y,
        scratch.levels + y * scratch.stride, scratch.samples);
  for (gssize x = 0; x < network.n_blocks; x++)
    gf_block_map_row (&controller->drawn, row, 0)[x] =
        (float) is_drawn (scratch.levels + (x * GF_BLOCK << shift),
            scratch.stride, MIN (GF_BLOCK << shift, history->width));
  describe_blocks (job, plane, row, features);
  /* Spare lanes may read into a row that another band is still predicting. The
   * network gives them no weight. */
  gf_dsp ()->features.measure (features, network.stride,
      (GfBlock){ scratch.levels, scratch.stride },
      is_predicted ? gf_u16_block (&history->predicted.estimate, 0, top)
                   : (GfBlock){ NULL, 0 },
      network.n_blocks, shift);
  network.features = features;
  network.pooled = controller->row_sums + (gssize) row * N_SUMS;
  gf_dsp ()->network.encode (&network);
}

static void
encode_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  for (int i = job->first; i < job->end; i++) {
    const GfHistory *history = &job->histories[i];
    const int shift = history->controls.shift;
    const int count = gf_div_up (history->next.estimate.height, GF_BLOCK);
    const GfRows rows = gf_band_rows (band, gf_div_up (count, 1 << shift));

    for (int row = rows.start; row < rows.end; row++) {
      for (int k = row << shift; job->predicts && !history->afresh &&
           k < MIN ((row + 1) << shift, count);
           k++)
        gf_history_predict (history, k);
      if (row < history->controls.rows)
        encode_row (job, i, row, band->scratch);
    }
  }
}

static void
decode_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  for (int i = job->first; i < job->end; i++) {
    const GfRows rows = gf_band_rows (band, job->controllers[i].state.rows);

    for (int row = rows.start; row < rows.end; row++) {
      const GfNetworkRow network = network_row (job, i, row);

      gf_dsp ()->network.decode (&network);
      for (int x = 0; x < network.n_blocks; x++) {
        if (gf_block_map_row (&job->controllers[i].drawn, row, 0)[x] > 0)
          gf_controls_set_block (&job->histories[i].controls, x, row, 0);
      }
    }
  }
}

/* The rows are added in order, so the thread count makes no difference. */
static void
pool (GfController *controller)
{
  const GfBlockMap *map = &controller->state;

  memset (controller->pooled, 0, sizeof controller->pooled);
  for (int i = 0; i < map->rows * N_SUMS; i++)
    controller->pooled[i % N_SUMS] +=
        controller->row_sums[i] / (float) (map->rows * map->columns);
}

void
gf_controllers_run (GfController controllers[3], GfHistory histories[3],
    GfWorkers *workers, const GfPicture *in, gboolean predicts)
{
  for (int first = 0; first < 2 && histories[first].width > 0; first++) {
    Job job = { controllers, histories, in, predicts, first, first ? 3 : 1 };

    gf_workers_run (workers, encode_band, &job);
    for (int i = job.first; i < job.end; i++)
      pool (&controllers[i]);
    gf_workers_run (workers, decode_band, &job);
  }
}
