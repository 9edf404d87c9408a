/* Cleans and upsamples a depth map under a guide, for guidedjoint's
 * content=depth. Steps 1 to 4 work at the map's own size, on the grid of
 * grid.h.
 *
 * 1. Flying pixels, which lie between two surfaces at an object's outline, are
 *    removed.
 * 2. holes.c fills the holes.
 * 3. A joint weighted median filter replaces the unreliable samples: those that
 *    were filled, and those beside a depth edge.
 * 4. A recursive temporal filter mixes in the motion-compensated previous
 *    result.
 * 5. The map is upsampled: bilinearly within a surface, and by a weighted
 *    median under the full-size guide across depth edges.
 *
 * The constants were chosen on the Middlebury stereo data set, with simulated
 * holes.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "content.h"
#include "core/quantile.h"
#include "grid.h"
#include "holes.h"

/* Two surfaces differ by at least this fraction of the depth, or of the map's
 * range if that is less. The step must also exceed NOISE_FACTOR standard
 * deviations of the noise, and MIN_STEP code values. */
#define DEPTH_FRACTION 0.04f
#define RANGE_FRACTION 0.05f
#define NOISE_FACTOR 4
#define MIN_STEP 1.5f
/* The range and the noise are estimated from up to this many samples, which lie
 * in at least this many columns if the map has them. */
#define N_PROBES 1024
#define MIN_PROBE_COLUMNS 16

/* The widest hole, in samples, across which two samples count as neighbours. */
#define MAX_GAP 12

/* The confidence of an unreliable sample. That of the others is 1. */
#define LOW_CONFIDENCE 0.2f

/* The squared difference of luma that halves a sample's weight in a median, as
 * a multiple of epsilon. */
#define COLOR_SPREAD 20
/* In the geodesic distance of holes.c, colour counts this many times as
 * much. */
#define GEODESIC_COLOR_WEIGHT 20
#define MIN_EPSILON 1e-7f

/* The distance, in samples of a median's window, at which the spatial weight is
 * an eighth: in step 3, and in step 5. Each is about the window's radius. */
#define CLEANING_SPREAD 2.5f
#define UPSAMPLING_SPREAD 1.5f

/* The history has no weight from this many times the tolerance away. */
#define MAX_HISTORY_CHANGE 1.5f

/* A change over time that a whole window of this radius shares is motion in
 * depth, which the temporal filter keeps. */
#define MOTION_RADIUS 4
#define TILE_SIDE (GF_PATCH_WIDTH - 2 * MOTION_RADIUS)

typedef struct {
  GfFilter parent;
  GfGrid grid;
  GfResult result;
  GfSource source;
  GfPaddedPlane depth, temp, slope_x, slope_y, confidence, edges;
  float probes[2][N_PROBES];
  gboolean upsamples; /* the map is smaller than the guide */
  int age;            /* the frames since the scene began */

  GfDepthTolerance tolerance;
  float color_scales[3];
  int radius;  /* the radius setting, in the map's samples */
  int spacing; /* between the samples of a median's window */
} Depth;

/* While upsampling, a band's scratch memory holds these full-size rows, and
 * then what the guide's sources need. */
enum {
  GUIDE_ROWS,
  DEPTH_ROW = GUIDE_ROWS + 3,
  OUTPUT_ROW,
  SOURCE_SCRATCH
};

static void
depth_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  const GfJointSettings *settings = data;
  Depth *self = (Depth *) filter;
  GfPaddedPlane *planes[] = { &self->depth, &self->temp, &self->slope_x,
    &self->slope_y, &self->confidence, &self->edges };

  gf_grid_init (&self->grid, filter, 0, settings->temporal_radius > 0, arena);
  self->upsamples = self->grid.width < self->grid.full[0].width ||
      self->grid.height < self->grid.full[0].height;
  gf_result_init (&self->result, filter, settings->output, arena);
  self->source = gf_source_of_second (gf_source_with_max (
      gf_source_luma (&filter->second, 0), filter->second.max));
  for (gsize i = 0; i < G_N_ELEMENTS (planes); i++)
    *planes[i] =
        gf_float_plane_new (arena, self->grid.width, self->grid.height);
  gf_filter_need_scratch (filter,
      gf_row_bytes (self->source.width, sizeof (float)) +
          gf_source_float_scratch_size (&self->source));
  gf_filter_need_scratch (filter,
      gf_scratch_offset (self->grid.full[0].width, SOURCE_SCRATCH) +
          gf_source_float_scratch_size (&self->grid.full[0]));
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

/* Kernels write whole vectors, but what lies beyond a row must be unknown. */
static void
clear_end (const GfPaddedPlane *plane, int y)
{
  memset (gf_float_row (plane, y) + plane->width, 0,
      gf_row_bytes (plane->width, sizeof (float)) -
          plane->width * sizeof (float));
}

/* Reads the map to the temporary plane. One that is larger than the guide gives
 * its nearest samples, since a mean would mix surfaces with each other and with
 * holes. */
static void
read_row (gconstpointer data, int y, guint8 *scratch)
{
  const Depth *self = data;
  const GfSource *source = &self->source;
  const GfLayout *map = &self->parent.second;
  const int width = self->grid.width;
  float *row = gf_float_row (&self->temp, y);
  float *whole = source->width > width ? (float *) scratch : row;
  /* The black of limited-range YUV is unknown too. Grey and RGB hold plain
   * numbers whatever their range, as V4L2 labels them as limited by default. */
  const float black =
      map->model == GF_COLOR_YUV ? (float) gf_layout_black (map, 0) : 0;

  gf_source_read_floats (source, self->grid.step->in->planes,
      (2 * y + 1) * source->height / (2 * self->grid.height), 1, whole,
      scratch + gf_row_bytes (source->width, sizeof (float)));
  for (int x = 0; whole != row && x < width; x++)
    row[x] = whole[(2 * x + 1) * source->width / (2 * width)];
  clear_end (&self->temp, y);
  for (int x = 0; black > 0 && x < width; x++)
    row[x] = row[x] > black ? row[x] : 0;
}

/* Returns the number of columns that steps of @stride samples visit. */
static int
visited_columns (int stride, int width)
{
  int count = 1;

  while (count * (stride % width) % width != 0)
    count++;
  return count;
}

/* Estimates the map's range and noise from evenly spread runs of three known
 * samples. */
static GfDepthTolerance
measure_tolerance (Depth *self)
{
  const int width = self->grid.width, total = width * self->grid.height;
  GfDepthTolerance tolerance = { DEPTH_FRACTION, MIN_STEP, G_MAXFLOAT };
  float *depths = self->probes[0], *curvatures = self->probes[1];
  int n = 0, stride = gf_div_up (total, N_PROBES) | 1;

  while (visited_columns (stride, width) < MIN (width, MIN_PROBE_COLUMNS))
    stride += 2;
  for (int i = 0; i < total; i += stride) {
    const float *z = gf_float_row (&self->temp, i / width) + i % width;

    if (z[-1] > 0 && z[0] > 0 && z[1] > 0) {
      depths[n] = z[0];
      curvatures[n++] = fabsf (z[-1] - 2 * z[0] + z[1]);
    }
  }
  if (n == 0)
    return tolerance;

  /* The median absolute second difference is 1.65 standard deviations of
   * Gaussian noise. */
  tolerance.min =
      MAX (MIN_STEP, NOISE_FACTOR / 1.65f * gf_quantile (curvatures, n, 0.5f));
  tolerance.max = RANGE_FRACTION *
      (gf_quantile (depths, n, 0.99f) - gf_quantile (depths, n, 0.01f));
  return tolerance;
}

static void
find_slopes (
    const Depth *self, const GfPaddedPlane *depth, int y, float *marked)
{
  const float *rows[5];

  for (int i = 0; i < 5; i++)
    rows[i] = y + i - 2 >= 0 && y + i - 2 < depth->height
        ? gf_float_row (depth, y + i - 2)
        : NULL;
  gf_dsp ()->depth.slopes (gf_float_row (&self->slope_x, y),
      gf_float_row (&self->slope_y, y), marked, rows, self->tolerance,
      depth->width);
}

/* Returns the nearest known depth from @x, @y in direction @dx, @dy, or 0. */
static float
next_known (const GfPaddedPlane *depth, int x, int y, int dx, int dy)
{
  for (int i = 0; i < MAX_GAP; i++) {
    x += dx;
    y += dy;
    if (x < 0 || x >= depth->width || y < 0 || y >= depth->height)
      break;
    if (gf_float_row (depth, y)[x] > 0)
      return gf_float_row (depth, y)[x];
  }
  return 0;
}

/* Returns whether a sample is a flying pixel: one that has a nearer surface on
 * one side, and a farther one on the other. */
static gboolean
is_flying (const Depth *self, int x, int y)
{
  const float depth = gf_float_row (&self->temp, y)[x];
  const float step = gf_depth_tolerance (self->tolerance, depth);

  for (int vertical = 0; vertical < 2; vertical++) {
    const float a = next_known (&self->temp, x, y, vertical - 1, -vertical);
    const float b = next_known (&self->temp, x, y, 1 - vertical, vertical);
    const float slope =
        gf_float_row (vertical ? &self->slope_y : &self->slope_x, y)[x];
    const float before = depth - a - slope, after = b - depth - slope;

    if (MIN (a, b) > 0 &&
        (MIN (before, after) > step || MAX (before, after) < -step))
      return TRUE;
  }
  return FALSE;
}

/* Step 1 copies the temporary plane to the depth, without flying pixels. */
static void
remove_flying_row (gconstpointer data, int y, guint8 *scratch)
{
  const Depth *self = data;
  float *depth = gf_float_row (&self->depth, y);
  float *confidence = gf_float_row (&self->confidence, y);

  find_slopes (self, &self->temp, y, depth);
  for (int x = 0; x < self->grid.width; x++) {
    if (depth[x] < 0)
      depth[x] = is_flying (self, x, y) ? 0 : -depth[x];
  }
  for (int x = 0; x < self->grid.width; x++)
    confidence[x] = depth[x] > 0 ? 1 : LOW_CONFIDENCE;
}

/* Step 2 fills the depth in place. The edges are not in use yet, and hold its
 * costs. */
static void
fill_holes (const Depth *self)
{
  GfHoles holes = { &self->temp, &self->slope_x, &self->slope_y,
    self->grid.colors, { 0 }, self->tolerance, &self->depth, &self->edges };

  for (int c = 0; c < 3; c++)
    holes.color_scales[c] = self->color_scales[c] * GEODESIC_COLOR_WEIGHT;
  memcpy (gf_float_row (&self->temp, 0) - GF_FLOAT_MARGIN,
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
  return (GfDepthRow){ gf_float_row (&self->depth, y),
    gf_float_row (&self->slope_x, y), gf_float_row (&self->slope_y, y),
    gf_float_row (&self->confidence, y),
    { gf_float_row (&colors[0], y), gf_float_row (&colors[1], y),
        gf_float_row (&colors[2], y) } };
}

/* Finds the slopes and the edges of the depth. */
static void
find_edges_row (gconstpointer data, int y, guint8 *scratch)
{
  const Depth *self = data;
  const GfDepthRow row = depth_row (self, y);
  float *edges = gf_float_row (&self->edges, y);

  find_slopes (self, &self->depth, y, NULL);
  gf_dsp ()->depth.edges (edges, &row,
      gf_float_row_clamped (&self->depth, y + 1), self->tolerance,
      self->grid.width);
  /* The last column has no right neighbour, and repeats the one before. */
  edges[self->grid.width - 1] =
      self->grid.width > 1 ? edges[self->grid.width - 2] : 1;
}

/* Upsampling can move an edge by one sample. For a larger radius, the samples
 * around each edge are marked as unreliable, so that step 3 replaces them.
 * That band has the rest of the radius, half of it on each side. */
static void
lower_confidence_at_edges (const Depth *self)
{
  const int margin = (self->radius - 1) / 2;
  const int width = self->grid.width, height = self->grid.height;

  for (int y = 1; margin > 0 && y < height; y++) {
    const float *edges = gf_float_row (&self->edges, y - 1);

    for (int x = 1; x < width; x++) {
      if (edges[x - 1] != 0)
        gf_float_plane_fill (&self->confidence,
            gf_rect_expand (
                (GfRect){ x, y, x, y }, margin, margin, width, height),
            LOW_CONFIDENCE);
    }
  }
}

/* Describes a window of @side x @side samples, @step apart, around row @y of
 * the map. At @spread steps from its centre the spatial weight is an eighth. */
static GfDepthMedian
prepare_median (const Depth *self, int y, int side, int step, float spread)
{
  GfDepthMedian median = { .side = side,
    .first = (1 - side) / 2 * step,
    .step = step,
    .distance_scale = 1 / (spread * spread * (float) (step * step)),
    .tolerance = self->tolerance };

  memcpy (median.color_scales, self->color_scales, sizeof median.color_scales);
  for (int i = 0; i < side; i++)
    median.rows[i] = depth_row (self, y + median.first + i * step);
  return median;
}

/* Step 3 filters the depth into the temporary plane. */
static void
median_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);
  const int width = self->grid.width;
  float *enabled = (float *) band->scratch;

  memset (enabled, 0, gf_row_bytes (width + GF_ROW_ALIGN, sizeof (float)));
  for (int y = rows.start; y < rows.end; y++) {
    const float *confidence = gf_float_row (&self->confidence, y);
    GfDepthMedian median = prepare_median (
        self, y, GF_MEDIAN_MAX_SIDE, self->spacing, CLEANING_SPREAD);

    median.width = width;
    median.enabled = enabled;
    median.out = gf_float_row (&self->temp, y);
    for (int i = 0; i < 3; i++)
      median.colors[i] = gf_float_row (&self->grid.colors[i], y);
    memcpy (median.out, gf_float_row (&self->depth, y), width * sizeof (float));
    for (int x = 0; x < width; x++)
      enabled[x] = 1 - confidence[x];
    gf_dsp ()->depth.weighted_median (&median);
    clear_end (&self->temp, y);
  }
}

/* Step 4 filters the temporary plane into the depth. The history counts where
 * it lies on the same surface, after the mean change of the window around has
 * been taken off. */
static void
temporal_filter_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const Depth *self = data;
  const GfJointSettings *settings = self->grid.step->settings;
  const float weight = gf_history_weight (settings->temporal_radius, self->age);
  const GfDepthTolerance tolerance = self->tolerance;
  const int rows = tile.bottom - tile.top + 2 * MOTION_RADIUS;
  GfPatch *work = (void *) scratch;
  float *depth = work[0].at, *change = work[1].at, *similarity = work[2].at;
  GfPatch *mean_change = &work[3], *mean_weight = &work[4], *temp = &work[5];

  gf_patch_read (&work[0], &self->temp, tile, MOTION_RADIUS);
  gf_patch_read (&work[1], &self->grid.warped, tile, MOTION_RADIUS);
  gf_patch_read (&work[2], &self->grid.similarity, tile, MOTION_RADIUS);
  for (int i = 0; i < rows * GF_PATCH_WIDTH; i++) {
    change[i] -= depth[i];

    const float relative = change[i] /
        (MAX_HISTORY_CHANGE * gf_depth_tolerance (tolerance, depth[i]));
    similarity[i] *= MAX (1 - relative * relative * relative * relative, 0);
    mean_change->at[i] = similarity[i] * change[i];
    mean_weight->at[i] = similarity[i] + 1e-3f;
  }
  gf_dsp ()->patch.mean (mean_change, mean_change, temp, MOTION_RADIUS, rows);
  gf_dsp ()->patch.mean (mean_weight, mean_weight, temp, MOTION_RADIUS, rows);
  for (int i = 0; i < rows * GF_PATCH_WIDTH; i++)
    depth[i] = MAX (depth[i] +
            weight * similarity[i] *
                (change[i] - mean_change->at[i] / mean_weight->at[i]),
        MIN (depth[i], 1));
  gf_patch_write (&work[0], &self->depth, tile, MOTION_RADIUS);
}

/* Step 5 writes the output. */
static void
upsample_band (gpointer data, const GfBand *band)
{
  const Depth *self = data;
  const GfGrid *grid = &self->grid;
  const GfDsp *dsp = gf_dsp ();
  const GfRows rows = gf_band_rows (band, grid->full[0].height);
  const int width = grid->full[0].width, max = self->parent.output.max;
  guint8 *codes = band->scratch + gf_scratch_offset (width, OUTPUT_ROW);

  gf_bypass_run (&self->result.other_planes, grid->step, band);
  memset (band->scratch, 0, gf_scratch_offset (width, SOURCE_SCRATCH));
  for (int y = rows.start; y < rows.end; y++) {
    const int above = grid->rows.left[y];
    GfDepthMedian median =
        prepare_median (self, above, 4, 1, UPSAMPLING_SPREAD);

    median.width = width;
    median.left = grid->columns.left;
    median.right_weight = grid->columns.right_weight;
    median.fraction_y = gf_bilinear_axis_fraction (&grid->rows, y);
    median.enabled = gf_float_row (&self->edges, above);
    median.out =
        (float *) (band->scratch + gf_scratch_offset (width, DEPTH_ROW));
    dsp->rows.bilinear (median.out, gf_float_row (&self->depth, above),
        gf_float_row_clamped (&self->depth, above + 1), median.fraction_y,
        median.left, median.right_weight, width);
    for (int i = 0; i < 3; i++) {
      float *colors =
          (float *) (band->scratch + gf_scratch_offset (width, GUIDE_ROWS + i));

      median.colors[i] = colors;
      if (i < grid->n_colors && self->upsamples)
        gf_source_read_floats (&grid->full[i], grid->step->in->planes, y,
            1 / (float) grid->full[i].max, colors,
            band->scratch + gf_scratch_offset (width, SOURCE_SCRATCH));
    }
    if (self->upsamples)
      dsp->depth.weighted_median (&median);
    dsp->rows.reduce (codes, max, median.out, 1,
        (float) max / (float) self->parent.second.max, width);
    gf_result_write_row (&self->result, grid->step->out, y, codes);
  }
}

static void
depth_step (GfFilter *filter, const GfStep *step)
{
  Depth *self = (Depth *) filter;
  const GfJointSettings *settings = step->settings;
  const int height = self->grid.height;
  const float spread =
      COLOR_SPREAD * MAX ((float) settings->epsilon, MIN_EPSILON);

  /* A median's window must stay within the margins of the planes. */
  self->radius = (int) MIN (
      settings->radius / self->grid.columns.scale, GF_FLOAT_MARGIN * 0.75);
  for (int i = 0; i < 3; i++)
    self->color_scales[i] = 1 / (spread * self->grid.epsilon_scales[i]);
  gf_grid_advance (&self->grid, step);
  gf_grid_warp (&self->grid, &self->depth, NULL, NULL);
  self->age =
      self->grid.has_history ? MIN (self->age + 1, GF_MAX_HISTORY_AGE) : 0;

  gf_workers_run_rows (step->workers, height, read_row, self);
  self->tolerance = measure_tolerance (self);
  gf_workers_run_rows (step->workers, height, remove_flying_row, self);
  fill_holes (self);
  gf_workers_run_rows (step->workers, height, find_edges_row, self);
  lower_confidence_at_edges (self);
  /* A large radius takes a dilated window, which leaves a ragged edge. A second
   * median, over adjacent samples, smooths that. */
  self->spacing = gf_div_up (self->radius, GF_MEDIAN_MAX_SIDE / 2);
  if (self->spacing > 1) {
    gf_workers_run_balanced (step->workers, height, median_band, self);
    gf_padded_plane_swap (&self->depth, &self->temp);
    gf_workers_run_rows (step->workers, height, find_edges_row, self);
  }
  self->spacing = 1;
  gf_workers_run_balanced (step->workers, height, median_band, self);
  if (self->grid.has_history)
    gf_workers_run_tiles (step->workers,
        gf_square_tiling (self->grid.width, height, TILE_SIDE),
        temporal_filter_tile, self);
  else
    gf_padded_plane_swap (&self->depth, &self->temp);

  if (step->out && self->upsamples)
    gf_workers_run_rows (step->workers, height, find_edges_row, self);
  if (step->out)
    gf_workers_run_balanced (step->workers, height, upsample_band, self);
}

const GfFilterClass gf_depth_class = {
  .size = sizeof (Depth),
  .init = depth_init,
  .accepts = depth_accepts,
  .step = depth_step,
};
