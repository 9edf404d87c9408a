/* content=depth. At the map's own size it drops samples that hang between two
 * surfaces, fills the holes, lets the neighbours vote on what is doubtful, and
 * steadies the result. It is then interpolated within each surface, and voted
 * on again, under the full guide, across their edges.
 *
 * The constants were chosen on Middlebury's maps, with simulated holes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "content.h"
#include "core/quantile.h"
#include "grid.h"
#include "holes.h"
#include "result.h"

/* Surfaces are told apart by a step of this share of the depth, or of the map's
 * range if that is less, but never within the noise or the rounding. */
#define DEPTH_SHARE 0.04f
#define RANGE_SHARE 0.05f
#define NOISE_FACTOR 4
#define LEAST_STEP 1.5f
#define N_SPOTS 1024

/* The widest hole across which two samples still count as neighbours. */
#define LOOK_ACROSS 12

/* The weight in a vote of a filled sample, and of one beside an edge that may
 * be misplaced. Both are voted on. */
#define FILLED_TRUST 0.2f
#define EDGE_TRUST 0.2f

/* The squared difference of luma that halves a weight, in epsilons. */
#define COLOR_SPREAD 20
/* The weight of that difference in the length of a path through a hole. */
#define PATH_CONTRAST 20
#define LEAST_EPSILON 1e-7f

/* A change over time that is common to a window of this radius is motion. */
#define MOTION_RADIUS 4

typedef struct {
  GfFilter parent;
  GfGrid grid;
  GfResult result;
  GfSource source;
  GfPaddedPlane depth, spare, slope_x, slope_y, trust, edges;
  float spots[2][N_SPOTS];
  int age;

  const GfStep *step;
  GfDepthTolerance tolerance;
  float color_scales[3];
  int reach;   /* of the radius, in the map's samples */
  int spacing; /* of the samples in a vote */
} Depth;

typedef struct {
  float *colors[3], *depths;
  guint8 *codes, *source;
  gsize size;
} Rows;

static Rows
allocate_rows (const Depth *self, guint8 *base)
{
  const GfSource *full = &self->grid.full[0];
  const gsize bytes = gf_row_bytes (full->width, sizeof (float));
  GfSuballocator allocator = { base, 0 };
  Rows rows;

  for (int i = 0; i < 3; i++)
    rows.colors[i] = gf_suballocate (&allocator, bytes);
  rows.depths = gf_suballocate (&allocator, bytes);
  rows.codes = gf_suballocate (&allocator, bytes);
  rows.source =
      gf_suballocate (&allocator, gf_source_float_scratch_size (full));
  rows.size = allocator.used;
  return rows;
}

static void
depth_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  const GfJointSettings *settings = data;
  Depth *self = (Depth *) filter;
  GfPaddedPlane *rasters[] = { &self->depth, &self->spare, &self->slope_x,
    &self->slope_y, &self->trust, &self->edges };

  gf_grid_init (&self->grid, filter, 0, settings->temporal_radius > 0, arena);
  gf_result_init (&self->result, filter, settings->output, arena);
  self->source = gf_source_of_second (gf_source_with_max (
      gf_source_luma (&filter->second, 0), filter->second.max));
  for (gsize i = 0; i < G_N_ELEMENTS (rasters); i++)
    *rasters[i] =
        gf_float_plane_new (arena, self->grid.width, self->grid.height);
  gf_filter_need_scratch (filter,
      gf_row_bytes (self->source.width, sizeof (float)) +
          gf_source_float_scratch_size (&self->source));
  gf_filter_need_scratch (filter, allocate_rows (self, NULL).size);
  gf_filter_need_scratch (filter, 6 * sizeof (GfPatch));
}

static gboolean
depth_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfJointSettings *settings = data;
  const Depth *self = (const Depth *) filter;

  return settings->output == self->result.output &&
      (settings->temporal_radius > 0) == self->grid.has_motion;
}

/* Kernels write whole vectors, and what lies beyond a row must be unknown. */
static void
clear_end (const GfPaddedPlane *raster, int y)
{
  memset (gf_float_row_clamped (raster, y) + raster->width, 0,
      gf_row_bytes (raster->width, sizeof (float)) -
          raster->width * sizeof (float));
}

/* Row @y of the grid. A larger map gives its nearest samples, since a mean
 * would mix surfaces with each other, and with holes. */
static void
read_row (const Depth *self, int y, float *row, guint8 *scratch)
{
  const GfSource *source = &self->source;
  const int width = self->grid.width;
  float *whole = source->width > width ? (float *) scratch : row;

  gf_source_read_floats (source, self->step->in->planes,
      (2 * y + 1) * source->height / (2 * self->grid.height), 1, whole,
      scratch + gf_row_bytes (source->width, sizeof (float)));
  for (int x = 0; whole != row && x < width; x++)
    row[x] = whole[(2 * x + 1) * source->width / (2 * width)];
}

/* Into the spare raster. The black of limited-range YUV is unknown too. Grey
 * and RGB hold plain numbers, which V4L2 labels as limited by default. */
static void
read_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);
  const GfLayout *map = &self->parent.second;
  const float black =
      map->model == GF_COLOR_YUV ? (float) gf_layout_black (map, 0) : 0;

  for (int y = rows.start; y < rows.end; y++) {
    float *row = gf_float_row_clamped (&self->spare, y);

    read_row (self, y, row, band->scratch);
    clear_end (&self->spare, y);
    for (int x = 0; black > 0 && x < self->grid.width; x++)
      row[x] = row[x] > black ? row[x] : 0;
  }
}

/* From evenly spread runs of three known samples. */
static GfDepthTolerance
measure_tolerance (Depth *self)
{
  const int width = self->grid.width, total = width * self->grid.height;
  GfDepthTolerance tolerance = { DEPTH_SHARE, LEAST_STEP, G_MAXFLOAT };
  float *depths = self->spots[0], *bends = self->spots[1];
  int n = 0;

  for (int i = 0; i < total; i += gf_div_up (total, N_SPOTS) | 1) {
    const float *z = gf_float_row_clamped (&self->spare, i / width) + i % width;

    if (z[-1] > 0 && z[0] > 0 && z[1] > 0) {
      depths[n] = z[0];
      bends[n++] = fabsf (z[-1] - 2 * z[0] + z[1]);
    }
  }
  if (n == 0)
    return tolerance;

  /* The median of such a second difference is 1.65 times the noise. */
  tolerance.least =
      MAX (LEAST_STEP, NOISE_FACTOR / 1.65f * gf_quantile (bends, n, 0.5f));
  tolerance.most = RANGE_SHARE *
      (gf_quantile (depths, n, 0.99f) - gf_quantile (depths, n, 0.01f));
  return tolerance;
}

static void
find_slopes (
    const Depth *self, const GfPaddedPlane *depth, int y, float *cleaned)
{
  const float *rows[5];

  for (int i = 0; i < 5; i++)
    rows[i] = y + i - 2 >= 0 && y + i - 2 < depth->height
        ? gf_float_row_clamped (depth, y + i - 2)
        : NULL;
  gf_dsp ()->depth.slopes (gf_float_row_clamped (&self->slope_x, y),
      gf_float_row_clamped (&self->slope_y, y), cleaned, rows, self->tolerance,
      depth->width);
}

/* The nearest known depth in a direction, or 0. */
static float
next_known (const GfPaddedPlane *depth, int x, int y, int dx, int dy)
{
  for (int i = 0; i < LOOK_ACROSS; i++) {
    x += dx;
    y += dy;
    if (x < 0 || x >= depth->width || y < 0 || y >= depth->height)
      break;
    if (gf_float_row_clamped (depth, y)[x] > 0)
      return gf_float_row_clamped (depth, y)[x];
  }
  return 0;
}

/* Whether a sample is a step away from a nearer surface on one side, and from a
 * farther one on the other. */
static gboolean
is_flying (const Depth *self, int x, int y)
{
  const float depth = gf_float_row_clamped (&self->spare, y)[x];
  const float step = gf_depth_tolerance (self->tolerance, depth);

  for (int down = 0; down < 2; down++) {
    const float a = next_known (&self->spare, x, y, down - 1, -down);
    const float b = next_known (&self->spare, x, y, 1 - down, down);
    const float slope =
        gf_float_row_clamped (down ? &self->slope_y : &self->slope_x, y)[x];
    const float before = depth - a - slope, after = b - depth - slope;

    if (MIN (a, b) > 0 &&
        (MIN (before, after) > step || MAX (before, after) < -step))
      return TRUE;
  }
  return FALSE;
}

/* From the spare raster into the depth. */
static void
clean_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);
  const float filled = FILLED_TRUST;

  for (int y = rows.start; y < rows.end; y++) {
    float *depth = gf_float_row_clamped (&self->depth, y);
    float *trust = gf_float_row_clamped (&self->trust, y);

    find_slopes (self, &self->spare, y, depth);
    for (int x = 0; x < self->grid.width; x++) {
      if (depth[x] < 0)
        depth[x] = is_flying (self, x, y) ? 0 : -depth[x];
    }
    for (int x = 0; x < self->grid.width; x++)
      trust[x] = depth[x] > 0 ? 1 : filled;
  }
}

static void
fill_holes (const Depth *self)
{
  GfHoles holes = { &self->spare, &self->slope_x, &self->slope_y,
    self->grid.colors, { 0 }, self->tolerance, &self->depth, &self->edges };

  for (int c = 0; c < 3; c++)
    holes.color_scales[c] = self->color_scales[c] * PATH_CONTRAST;
  memcpy (gf_float_row (&self->spare, 0) - GF_FLOAT_MARGIN,
      gf_float_row (&self->depth, 0) - GF_FLOAT_MARGIN,
      sizeof (float) * self->depth.stride * self->depth.height);
  gf_holes_fill (&holes);
}

static GfDepthRow
depth_row (const Depth *self, int y)
{
  const GfPaddedPlane *colors = self->grid.colors;

  if (y < 0 || y >= self->grid.height)
    return (GfDepthRow){ 0 };
  return (GfDepthRow){ gf_float_row_clamped (&self->depth, y),
    gf_float_row_clamped (&self->slope_x, y),
    gf_float_row_clamped (&self->slope_y, y),
    gf_float_row_clamped (&self->trust, y),
    { gf_float_row_clamped (&colors[0], y),
        gf_float_row_clamped (&colors[1], y),
        gf_float_row_clamped (&colors[2], y) } };
}

/* The slopes of the depth, and its edges. */
static void
survey_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);

  for (int y = rows.start; y < rows.end; y++) {
    const GfDepthRow row = depth_row (self, y);
    float *edges = gf_float_row_clamped (&self->edges, y);

    find_slopes (self, &self->depth, y, NULL);
    gf_dsp ()->depth.edges (edges, &row,
        gf_float_row_clamped (&self->depth, y + 1), self->tolerance,
        self->grid.width);
    /* The last column's cell has no right side, and the last row's no bottom.
     */
    edges[self->grid.width - 1] =
        self->grid.width > 1 ? edges[self->grid.width - 2] : 1;
  }
}

/* The last vote can move an edge by a sample. A radius that reaches farther
 * puts the samples around each edge in doubt. */
static void
doubt_edges (const Depth *self)
{
  const int reach = (self->reach - 1) / 2;
  const int width = self->grid.width, height = self->grid.height;

  for (int y = 0; reach > 0 && y < height - 1; y++) {
    const float *edges = gf_float_row_clamped (&self->edges, y);

    for (int x = 0; x < width - 1; x++) {
      if (edges[x] == 0)
        continue;

      const int left = MAX (x + 1 - reach, 0), top = MAX (y + 1 - reach, 0);
      gf_float_plane_fill (&self->trust,
          (GfOldRect){ left, top, MIN (x + 1 + reach, width) - left,
              MIN (y + 1 + reach, height) - top },
          EDGE_TRUST);
    }
  }
}

/* A vote of @side x @side samples, @step apart, around row @y of the map. */
static GfDepthVote
prepare_vote (const Depth *self, int y, int side, int step, float spread)
{
  GfDepthVote vote = { .side = side,
    .first = (1 - side) / 2 * step,
    .step = step,
    .distance_scale = 1 / (spread * spread * (float) (step * step)),
    .tolerance = self->tolerance };

  memcpy (vote.color_scales, self->color_scales, sizeof vote.color_scales);
  for (int i = 0; i < side; i++)
    vote.rows[i] = depth_row (self, y + vote.first + i * step);
  return vote;
}

/* From the depth into the spare raster. */
static void
vote_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);
  const int width = self->grid.width;
  float *wanted = (float *) band->scratch;

  memset (wanted, 0, gf_row_bytes (width + GF_ROW_ALIGN, sizeof (float)));
  for (int y = rows.start; y < rows.end; y++) {
    const float *trust = gf_float_row_clamped (&self->trust, y);
    GfDepthVote vote =
        prepare_vote (self, y, GF_VOTE_MAX_SIDE, self->spacing, 2.5f);

    vote.width = width;
    vote.wanted = wanted;
    vote.out = gf_float_row_clamped (&self->spare, y);
    for (int i = 0; i < 3; i++)
      vote.colors[i] = gf_float_row_clamped (&self->grid.colors[i], y);
    memcpy (vote.out, gf_float_row_clamped (&self->depth, y),
        width * sizeof (float));
    for (int x = 0; x < width; x++)
      wanted[x] = 1 - trust[x];
    gf_dsp ()->depth.vote (&vote);
    clear_end (&self->spare, y);
  }
}

/* Mixes in the past where it is on the same surface, less what the whole
 * window has moved by. From the spare raster into the depth. */
static void
steady_tile (const Depth *self, GfOldRect tile, GfPatch work[6])
{
  const GfJointSettings *settings = self->step->settings;
  const float weight = gf_history_weight (settings->temporal_radius, self->age);
  const GfDepthTolerance tolerance = self->tolerance;
  const GfOldRect around = { tile.x - MOTION_RADIUS, tile.y - MOTION_RADIUS,
    GF_PATCH_WIDTH, tile.height + 2 * MOTION_RADIUS };
  float *depth = work[0].at, *change = work[1].at, *match = work[2].at;
  GfPatch *common = &work[3], *share = &work[4], *spare = &work[5];
  const int count = around.height * GF_PATCH_WIDTH;

  gf_float_plane_read (&self->spare, around, depth, GF_PATCH_WIDTH);
  gf_float_plane_read (&self->grid.carried, around, change, GF_PATCH_WIDTH);
  gf_float_plane_read (&self->grid.match, around, match, GF_PATCH_WIDTH);
  for (int i = 0; i < count; i++) {
    change[i] -= depth[i];

    const float far =
        change[i] / (1.5f * gf_depth_tolerance (tolerance, depth[i]));
    match[i] *= MAX (1 - far * far * far * far, 0);
    common->at[i] = match[i] * change[i];
    share->at[i] = match[i] + 1e-3f;
  }
  gf_dsp ()->patch.mean (common, common, spare, MOTION_RADIUS, around.height);
  gf_dsp ()->patch.mean (share, share, spare, MOTION_RADIUS, around.height);
  for (int i = 0; i < count; i++)
    depth[i] = MAX (depth[i] +
            weight * match[i] * (change[i] - common->at[i] / share->at[i]),
        MIN (depth[i], 1));
  gf_float_plane_write (&self->depth, tile,
      depth + (gssize) MOTION_RADIUS * (GF_PATCH_WIDTH + 1), GF_PATCH_WIDTH);
}

static void
steady_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const int side = GF_PATCH_WIDTH - 2 * MOTION_RADIUS;
  const int width = self->grid.width, height = self->grid.height;
  const GfRows rows = gf_band_rows (band, gf_div_up (height, side));

  memset (band->scratch, 0, 6 * sizeof (GfPatch));
  for (int y = rows.start * side; y < rows.end * side; y += side) {
    for (int x = 0; x < width; x += side)
      steady_tile (self,
          (GfOldRect){ x, y, MIN (side, width - x), MIN (side, height - y) },
          (void *) band->scratch);
  }
}

static void
write_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfGrid *grid = &self->grid;
  const GfDsp *dsp = gf_dsp ();
  const Rows rows = allocate_rows (self, band->scratch);
  const GfRows own = gf_band_rows (band, grid->full[0].height);
  const int width = grid->full[0].width, max = self->parent.output.max;

  gf_result_begin (&self->result, self->step, band);
  memset (band->scratch, 0, rows.size);
  for (int y = own.start; y < own.end; y++) {
    const int above = grid->rows.left[y];
    GfDepthVote vote = prepare_vote (self, above, 4, 1, 1.5f);

    vote.width = width;
    vote.left = grid->columns.left;
    vote.right_weight = grid->columns.right;
    vote.down = gf_bilinear_axis_fraction (&grid->rows, y);
    vote.wanted = gf_float_row_clamped (&self->edges, above);
    vote.out = rows.depths;
    dsp->depth.interpolate (vote.out,
        gf_float_row_clamped (&self->depth, above),
        gf_float_row_clamped (&self->depth, above + 1), vote.down, vote.left,
        vote.right_weight, width);
    for (int i = 0; i < 3; i++)
      vote.colors[i] = rows.colors[i];
    for (int i = 0; i < grid->n_colors; i++)
      gf_source_read_floats (&grid->full[i], self->step->in->planes, y,
          1 / (float) grid->full[i].max, rows.colors[i], rows.source);
    if (grid->width < width || grid->height < grid->full[0].height)
      dsp->depth.vote (&vote);
    dsp->rows.reduce (rows.codes, max, rows.depths, 1,
        (float) max / (float) self->parent.second.max, width);
    gf_result_write_row (&self->result, self->step->out, y, rows.codes);
  }
}

static void
depth_step (GfFilter *filter, const GfStep *step)
{
  Depth *self = (Depth *) filter;
  const GfJointSettings *settings = step->settings;
  const float spread =
      COLOR_SPREAD * MAX ((float) settings->epsilon, LEAST_EPSILON);

  self->step = step;
  self->reach = (int) MIN (
      settings->radius / self->grid.columns.scale, GF_FLOAT_MARGIN * 0.75);
  for (int i = 0; i < 3; i++)
    self->color_scales[i] = 1 / (spread * self->grid.flatness[i]);
  gf_grid_advance (&self->grid, step, &self->depth);
  self->age = self->grid.follows ? MIN (self->age + 1, GF_MAX_DELAY) : 0;

  gf_workers_run (step->workers, read_band, self);
  self->tolerance = measure_tolerance (self);
  gf_workers_run (step->workers, clean_band, self);
  fill_holes (self);
  gf_workers_run (step->workers, survey_band, self);
  doubt_edges (self);
  /* Spaced samples leave a ragged edge, which a vote of close ones mends. */
  self->spacing = gf_div_up (self->reach, GF_VOTE_MAX_SIDE / 2);
  if (self->spacing > 1) {
    gf_workers_run_balanced (step->workers, self->grid.height, vote_band, self);
    gf_padded_plane_swap (&self->depth, &self->spare);
    gf_workers_run (step->workers, survey_band, self);
  }
  self->spacing = 1;
  gf_workers_run_balanced (step->workers, self->grid.height, vote_band, self);
  if (self->grid.follows)
    gf_workers_run (step->workers, steady_band, self);
  else
    gf_padded_plane_swap (&self->depth, &self->spare);

  if (step->out) {
    gf_workers_run (step->workers, survey_band, self);
    gf_workers_run_balanced (
        step->workers, self->grid.height, write_band, self);
  }
}

const GfFilterClass gf_depth_class = {
  .size = sizeof (Depth),
  .init = depth_init,
  .accepts = depth_accepts,
  .step = depth_step,
};
