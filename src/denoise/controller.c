/* Gathers the features of each block and runs the denoiser's network on them, a
 * row of blocks at a time. Luma goes first, since chroma's features include its
 * results. denoise.c and lookahead.c call this for each frame.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "controller.h"

#include <math.h>

/* This many rows of each block are compared with the last input. */
#define SAMPLED_ROWS 2

/* One block in so many enters the mean of those differences. */
#define SAMPLED_BLOCK_STEP 4

/* A Boolean feature has this value if it is true, and 1 if it is false. */
#define FEATURE_TRUE 16

enum {
  N_SUMS = GF_N_KEYS * GF_N_POOLED
};

typedef struct {
  GfController *controllers;
  const GfKalmanPlane *planes;
  const GfPicture *in;

  int first, end; /* the planes to work on */
} Job;

typedef struct {
  gssize stride;
  guint16 *samples; /* a row of blocks */
  guint8 *raw;      /* a row in the input's own depth */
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

  scratch.samples = gf_suballocate (&allocator, row_bytes * GF_BLOCK);
  scratch.raw = gf_suballocate (&allocator, row_bytes);
  scratch.features =
      gf_suballocate (&allocator, sizeof (float) * n_blocks * GF_N_FEATURES);
  scratch.size = allocator.used;
  return scratch;
}

void
gf_controllers_init (GfController controllers[3], const GfKalmanPlane planes[3],
    GfFilter *filter, const GfGrid *grid, const gint16 *weights, GfArena *arena)
{
  for (int i = 0; i < grid->n_planes; i++) {
    GfController *self = &controllers[i];

    self->weights = weights;
    self->past = self->state = gf_block_map_new (arena, grid, i, GF_N_STATES);
    self->encoded = gf_block_map_new (arena, grid, i, GF_N_ENCODED);
    self->weighted = gf_block_map_new (arena, grid, i, GF_N_POOLED);
    self->changes = gf_block_map_new (arena, grid, i, 1);
    self->is_graphics = gf_block_map_new (arena, grid, i, 1);

    const Scratch scratch = divide_scratch (self, NULL);
    const gsize rows = self->state.rows;
    self->row_sums = gf_arena_alloc (arena, sizeof (float) * N_SUMS * rows);
    self->sampled_rows = gf_arena_alloc (
        arena, sizeof (guint16) * scratch.stride * SAMPLED_ROWS * rows);

    GfSuballocator allocator = { NULL, scratch.size };
    gf_kalman_strip_new (&planes[i], &allocator);
    gf_filter_need_scratch (filter, allocator.used);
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
          scratch.samples, scratch.raw);
      gf_dsp ()->features.add_change (
          sums, scratch.samples, before, changes->columns, changes->shift);
      memcpy (
          before, scratch.samples, sizeof (guint16) * side * changes->columns);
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

    for (int row = 0; row < changes->rows; row++) {
      for (int x = 0; x < changes->columns; x++) {
        if (gf_block_map_row (changes, row, 0)[x] > 0)
          return FALSE;
      }
    }
  }
  return TRUE;
}

float
gf_controller_mean_change (const GfController *controller)
{
  const GfBlockMap *changes = &controller->changes;
  /* Differences of under a code value are mostly rounding. */
  const float least = 0.5f * GF_CODE_VARIANCE *
      (float) (SAMPLED_ROWS * GF_BLOCK << changes->shift);
  float sum = 0;
  int count = 0;

  for (int row = 0; row < changes->rows; row++) {
    for (int x = row % MIN (SAMPLED_BLOCK_STEP, changes->columns);
         x < changes->columns; x += SAMPLED_BLOCK_STEP, count++)
      sum += log2f (gf_block_map_row (changes, row, 0)[x] + least);
  }
  return sum / (float) count;
}

/* Returns the mean @variance of the block of this @side at @x, @y, from two of
 * its cells, which @warp moves. The result is above 0, so that it has a
 * logarithm. */
static float
block_variance (
    const GfPaddedPlane *variance, const GfWarp *warp, int x, int y, int side)
{
  int sum = 1;

  for (int i = 1; i < 4; i += 2) {
    const GfVector origin =
        gf_warp_origin (warp, MIN (x + i * side / 4, 2 * variance->width - 2),
            MIN (y + i * side / 4, 2 * variance->height - 2));

    sum +=
        *gf_u16_block (variance, (origin.x + 8) >> 4, (origin.y + 8) >> 4).data;
  }
  return (float) sum * (0.5f / GF_VARIANCE_ONE);
}

/* Writes the features that do not come from the samples. */
static void
describe_blocks (const Job *job, int plane, int row, float *features)
{
  const GfKalmanPlane *kalman = &job->planes[plane];
  const GfBlockMap *changes = &job->controllers[plane].changes;
  const GfBlockMap *luma = &job->planes[0].controls;
  const int side = GF_BLOCK << changes->shift;
  const float *change = gf_block_map_row (changes, row, 0);
  const float *controls = gf_block_map_nearest_row (
      luma, row << changes->shift << kalman->warp.sub_y, 0);
  const gssize stride = changes->stride;
  const GfWarp searched = { kalman->searched, kalman->warp.sub_x,
    kalman->warp.sub_y };

  for (gssize i = GF_FEATURE_CHANGE; i < GF_N_FEATURES; i++) {
    const gboolean is_true = (i == GF_FEATURE_IS_FIRST && kalman->is_first) ||
        (i == GF_FEATURE_IS_CHROMA && plane > 0) ||
        (i == GF_FEATURE_IS_LARGE && changes->shift > 0);

    gf_fill_floats (features + i * stride, stride, is_true ? FEATURE_TRUE : 1);
  }
  for (int x = 0; x < changes->columns && !kalman->is_first; x++) {
    const GfVector origin = gf_warp_origin (&searched, x * side, row * side);
    const int speed = ABS (origin.x - x * side * GF_SUBPIXELS) +
        ABS (origin.y - row * side * GF_SUBPIXELS);
    float *block = features + x;

    block[GF_FEATURE_CHANGE * stride] =
        change[x] / (float) (side * SAMPLED_ROWS);
    block[GF_FEATURE_SPEED * stride] = (float) (1 + speed);
    block[GF_FEATURE_IS_INTERPOLATED * stride] = !kalman->warp.motion
        ? 1.0f / FEATURE_TRUE
        : (origin.x | origin.y) % GF_SUBPIXELS ? FEATURE_TRUE
                                               : 1;
    block[GF_FEATURE_PREDICTED_VARIANCE * stride] = block_variance (
        &kalman->previous.variance, &kalman->warp, x * side, row * side, side);
    if (kalman->in_variance)
      block[GF_FEATURE_FRAME_VARIANCE * stride] = block_variance (
          kalman->in_variance, &(GfWarp){ 0 }, x * side, row * side, side);
  }
  for (int x = 0; x < changes->columns && plane > 0; x++) {
    const float *colocated =
        controls + MIN (x << kalman->warp.sub_x, luma->columns - 1);
    const float noise = colocated[GF_NOISE_SAMPLE * luma->stride];
    const float inverse_sigma = colocated[GF_BAND_SAMPLE * luma->stride];
    float *block = features + x;

    block[GF_FEATURE_LUMA_NOISE * stride] = noise;
    block[GF_FEATURE_LUMA_WEIGHT * stride] =
        colocated[GF_CONTROL_WEIGHT * luma->stride];
    block[GF_FEATURE_LUMA_SENSITIVITY * stride] =
        inverse_sigma * inverse_sigma * noise;
  }
}

static GfNetworkRow
network_row (const Job *job, int plane, int row)
{
  GfController *controller = &job->controllers[plane];
  const GfKalmanPlane *kalman = &job->planes[plane];
  const GfBlockMap *weighted = &controller->weighted;

  return (GfNetworkRow){ controller->weights, weighted->columns,
    weighted->stride,
    .state =
        kalman->is_first ? NULL : gf_block_map_row (&controller->past, row, 0),
    .encoded = gf_block_map_row (&controller->encoded, row, 0),
    .weighted = { gf_block_map_row (weighted, row - 1, 0),
        gf_block_map_row (weighted, row, 0),
        gf_block_map_row (weighted, row + 1, 0) },
    .pooled = controller->pooled,
    .new_state = gf_block_map_row (&controller->state, row, 0),
    .outputs = gf_block_map_row (&kalman->controls, row, 0) };
}

/* Measures and encodes a row of blocks. In blocks of 32x32 samples, only the
 * middle 16 rows are measured. */
static void
encode_row (const Job *job, int plane, int row, guint8 *base)
{
  const GfController *controller = &job->controllers[plane];
  const GfKalmanPlane *kalman = &job->planes[plane];
  const Scratch scratch = divide_scratch (controller, base);
  float *features = controller->features.data
      ? gf_block_map_row (&controller->features, row, 0)
      : scratch.features;
  float *is_graphics = gf_block_map_row (&controller->is_graphics, row, 0);
  GfNetworkRow network = network_row (job, plane, row);
  const int shift = controller->state.shift;
  const int top = (row * GF_BLOCK << shift) + shift * GF_BLOCK / 2;
  /* A plane that is smaller than a block has no whole prediction. */
  const gboolean is_predicted = !kalman->is_first &&
      MIN (kalman->width, kalman->updated.mean.height) >= GF_BLOCK << shift;
  const GfEstimate predicted = is_predicted
      ? gf_kalman_predict (kalman, top,
            gf_kalman_strip_new (
                kalman, &(GfSuballocator){ base, scratch.size }))
      : (GfEstimate){ 0 };

  for (int y = 0; y < GF_BLOCK; y++)
    gf_read_u14_row (&job->in->planes[plane], top + y,
        scratch.samples + y * scratch.stride, scratch.raw);
  /* Text and line art must come out exactly. The network mostly sees to that,
   * but its features cannot count distinct values, so this test overrides it.
   */
  for (gssize x = 0; x < network.n_blocks; x++)
    is_graphics[x] = (float) gf_dsp ()->features.is_graphics (
        (GfBlock){ scratch.samples + (x * GF_BLOCK << shift), scratch.stride },
        GF_BLOCK << shift);
  describe_blocks (job, plane, row, features);

  gf_dsp ()->features.measure (features, network.stride,
      (GfBlock){ scratch.samples, scratch.stride },
      (GfBlock){ predicted.mean.data, predicted.mean.stride }, network.n_blocks,
      shift);
  network.features = features;
  network.pooled = controller->row_sums + (gssize) row * N_SUMS;
  gf_dsp ()->network.encode (&network);
}

static void
encode_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  for (int i = job->first; i < job->end; i++) {
    const GfRows rows = gf_band_rows (band, job->controllers[i].state.rows);

    for (int row = rows.start; row < rows.end; row++)
      encode_row (job, i, row, band->scratch);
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
        if (gf_block_map_row (&job->controllers[i].is_graphics, row, 0)[x] > 0)
          gf_controls_set_white_block (&job->planes[i].controls, x, row, 0);
      }
    }
  }
}

/* Averages the attention's sums over the plane. The rows are added in order, so
 * the thread count makes no difference. */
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
gf_controllers_run (GfController controllers[3], GfKalmanPlane planes[3],
    GfWorkers *workers, const GfPicture *in)
{
  for (int first = 0; first < 2 && planes[first].width > 0; first++) {
    Job job = { controllers, planes, in, first, first ? 3 : 1 };

    gf_workers_run (workers, encode_band, &job);
    for (int i = job.first; i < job.end; i++)
      pool (&controllers[i]);
    gf_workers_run (workers, decode_band, &job);
  }
}
