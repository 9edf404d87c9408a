/* Detects and replaces impulse noise, for denoise.c. A sample that stands out
 * from the eight around it becomes their midrange. One that stands out from the
 * motion-compensated frames before and after becomes their mean. All others
 * stay as they are.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "despeckle.h"

#include <string.h>

#include "motion/warp.h"

/* In 8-bit code values: the least contrast of a hot pixel and of dust, and the
 * difference between frames that counts as none. The first grows with the range
 * of the neighbours, and the others with the noise. */
#define HOT_CONTRAST 20
#define DUST_CONTRAST 18
#define TOLERANCE 6

/* The last two grow by this many standard deviations of the noise. */
#define NOISE_MARGIN 2.5f

/* The most samples of a block that are dust, and the most faint differences in
 * the blocks around it. More are a sign of motion. */
#define MAX_DUST (AREA / 4)
#define MAX_FAINT 20

/* A block of dust has about this many clear samples for each faint one, or
 * more. */
#define CLEAR_PER_FAINT 3

/* Where the frames before and after differ from each other, that is a weak sign
 * of motion: CHANGED_PER_FAINT such samples count as one faint difference. A
 * difference of MAX_CHANGE times the contrast of dust may be dust in one of
 * those frames, and does not count. */
#define CHANGED_PER_FAINT 16
#define MAX_CHANGE 3

enum {
  AREA = GF_BLOCK * GF_BLOCK
};

typedef struct {
  const GfDespeckler *self;
  const GfStep *step;
  float unit;
  gint16 tolerance, contrast; /* in 14-bit units */
} Job;

static gsize
row_bytes (const GfLayout *layout)
{
  return gf_row_bytes (
      layout->planes[0].width + GF_ROW_ALIGN, sizeof (guint16));
}

void
gf_despeckler_init (
    GfDespeckler *self, GfFilter *filter, int delay, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;

  self->layout = layout;
  self->delay = delay;
  for (int i = 0; i < layout->n_planes; i++) {
    const int width = layout->planes[i].width;
    const int height = layout->planes[i].height;

    for (int k = 0; k <= delay; k++)
      self->pictures[k].planes[i] =
          gf_plane_new (arena, width, height, layout->max);
    for (int k = 0; k < 3 * delay && i < gf_layout_colors (layout); k++)
      gf_mirrored_init (&self->planes[k][i], arena, width, height);
  }
  if (delay)
    gf_motion_estimator_init (&self->estimator, filter, layout->planes[0].width,
        layout->planes[0].height, arena);
  /* store_row() needs two rows for reading, three of input and one of output.
   */
  gf_filter_need_scratch (filter, 6 * row_bytes (layout));
}

/* Writes a 14-bit @value in the plane's own depth. */
static void
put_sample (const GfPlane *plane, int x, int y, int value)
{
  const int sample =
      (int) (((gint64) value * (plane->max + 1) + (GF_U14_MAX + 1) / 2) >>
          GF_U14_BITS);

  gf_sample_set (
      gf_plane_row (plane, y), x, plane->max, MIN (sample, plane->max));
}

/* Replaces each hot or dead pixel by the midrange of its neighbours, and
 * returns whether there was any. */
static gboolean
replace_hot_pixels (
    gint16 *restrict out, gint16 *const rows[3], gint16 contrast, int width)
{
  const gint16 *above = rows[0], *row = rows[1], *below = rows[2];
  gint16 any = 0;

  for (int x = 0; x < width; x++) {
    const gint16 around[] = { above[x - 1], above[x], above[x + 1], row[x - 1],
      row[x + 1], below[x - 1], below[x], below[x + 1] };
    gint16 low = around[0], high = around[0];

    for (int i = 1; i < 8; i++) {
      low = MIN (low, around[i]);
      high = MAX (high, around[i]);
    }

    const gint16 excess =
        MAX ((gint16) (row[x] - high), (gint16) (low - row[x]));
    const gint16 is_hot =
        (gint16) ((gint16) (excess - contrast) > (gint16) (high - low));

    out[x] = (gint16) (is_hot ? (low + high) >> 1 : row[x]);
    any = (gint16) (any | is_hot);
  }
  return any;
}

/* Borders are reflected about their last sample, which thus is no neighbour of
 * itself. */
static void
read_reflected (const GfPlane *plane, int y, gint16 *row, guint8 *scratch)
{
  y = y < 0 ? 1 : y >= plane->height ? plane->height - 2 : y;
  gf_read_u14_row (plane, y, (guint16 *) row, scratch);
  row[-1] = row[MIN (1, plane->width - 1)];
  row[plane->width] = row[MAX (plane->width - 2, 0)];
}

/* Stores row @y of the step's input, without its hot pixels. */
static void
store_row (const Job *job, int plane, int y, guint8 *scratch)
{
  const GfDespeckler *self = job->self;
  const gint64 index = job->step->index;
  const GfPlane *in = &job->step->in->planes[plane];
  const GfPlane *repaired = &self->pictures[index & self->delay].planes[plane];
  const gsize size = row_bytes (self->layout);
  gint16 *rows[4];

  gf_plane_read_row (in, y, gf_plane_row (repaired, y));
  if (plane >= gf_layout_colors (self->layout))
    return;
  for (int i = 0; i < 4; i++)
    rows[i] = (void *) (scratch + (i + 2) * size);
  for (int i = 0; i < 3; i++)
    read_reflected (in, y + i - 1, rows[i], scratch);

  const gboolean any = replace_hot_pixels (
      rows[3], rows, (gint16) (HOT_CONTRAST * job->unit), in->width);
  for (int x = 0; any && x < in->width; x++) {
    if (rows[3][x] != rows[1][x])
      put_sample (repaired, x, y, rows[3][x]);
  }
  if (self->delay) {
    const GfPaddedPlane *padded = &self->planes[index % 3][plane];

    memcpy (gf_u16_row (padded, y), rows[3], in->width * sizeof (guint16));
    gf_mirrored_finish_row (padded, y);
  }
}

static void
store_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  for (int i = 0; i < job->self->layout->n_planes; i++) {
    const GfRows rows =
        gf_band_rows (band, job->self->layout->planes[i].height);

    for (int y = rows.start; y < rows.end; y++)
      store_row (job, i, y, band->scratch);
  }
}

/* Returns the plane in which blocks are matched: luma, or green. */
static int
matched_plane (const GfLayout *layout)
{
  return layout->model == GF_COLOR_RGB;
}

/* A block of the frames before and after the one that is due. */
typedef struct {
  int left, top;       /* in the first plane */
  GfVector vectors[2]; /* to the two frames */
  guint16 samples[2][AREA];
} Neighbours;

static void
fetch_neighbours (const Job *job, int plane, Neighbours *others)
{
  const GfDespeckler *self = job->self;
  const int sub_x = self->layout->planes[plane].sub_x;
  const int sub_y = self->layout->planes[plane].sub_y;

  for (int i = 0; i < 2; i++) {
    const GfPaddedPlane *padded =
        &self->planes[(job->step->index + 1 - i) % 3][plane];
    const int x = others->left * GF_SUBPIXELS + others->vectors[i].x;
    const int y = others->top * GF_SUBPIXELS + others->vectors[i].y;
    const int least = -GF_BLOCK * GF_SUBPIXELS;

    gf_warp_block (padded,
        (GfVector){ CLAMP (x >> sub_x, least, padded->width * GF_SUBPIXELS),
            CLAMP (y >> sub_y, least, padded->height * GF_SUBPIXELS) },
        GF_BLOCK >> sub_x, GF_BLOCK >> sub_y, others->samples[i], GF_BLOCK);
  }
}

/* How a block differs from its neighbours in time. */
typedef struct {
  gint16 distances[AREA]; /* of each sample from the nearer one */
  gint16 ranges[AREA];    /* between the two */
  gint16 farthest;
  int cost; /* a sum of absolute differences, truncated so that dust hardly
               counts */
} Differences;

static void
compare_in_time (Differences *restrict out, GfBlock own,
    const Neighbours *others, gint16 limit)
{
  gint16 samples[AREA], farthest = 0;
  int cost = 0;

  for (gssize y = 0; y < GF_BLOCK; y++)
    memcpy (samples + y * GF_BLOCK, own.data + y * own.stride,
        sizeof (gint16[GF_BLOCK]));
  for (int i = 0; i < AREA; i++) {
    const gint16 before = (gint16) (others->samples[0][i] - samples[i]);
    const gint16 after = (gint16) (others->samples[1][i] - samples[i]);
    const gint16 low = MIN (before, after), high = MAX (before, after);
    const gint16 distance = MAX (low, (gint16) -high);

    out->distances[i] = distance;
    out->ranges[i] = (gint16) (high - low);
    farthest = MAX (farthest, distance);
    cost += MIN (MAX (high, (gint16) -low), limit);
  }
  out->farthest = farthest;
  out->cost = cost;
}

/* Dust misleads the search, so the vectors of the blocks around are tried too,
 * and none. The vector to the frame after is taken as the opposite of that
 * frame's own. Returns FALSE if some vectors explain all of the block. */
static gboolean
match_in_time (const Job *job, Differences *least, Neighbours *best)
{
  static const int steps[][2] = { { 0, 0 }, { -1, 0 }, { 1, 0 }, { 0, -1 },
    { 0, 1 } };
  const GfMotion *motion = &job->self->estimator.motion;
  const int plane = matched_plane (job->self->layout);
  const GfBlock own =
      gf_u16_block (&job->self->planes[(job->step->index - 1) % 3][plane],
          best->left, best->top);
  Neighbours others = { .left = best->left, .top = best->top };
  Differences differences;

  for (gsize i = 0; i <= G_N_ELEMENTS (steps); i++) {
    const int *step = steps[i % G_N_ELEMENTS (steps)];
    const int block =
        CLAMP (best->left / GF_BLOCK + step[0], 0, motion->columns - 1) +
        CLAMP (best->top / GF_BLOCK + step[1], 0, motion->rows - 1) *
            motion->columns;
    const GfVector next = motion->matches[block].vector;

    others.vectors[0] = motion->previous[block].vector;
    others.vectors[1] = (GfVector){ -next.x, -next.y };
    if (i == G_N_ELEMENTS (steps))
      memset (others.vectors, 0, sizeof others.vectors);
    fetch_neighbours (job, plane, &others);
    compare_in_time (&differences, own, &others, job->tolerance);
    if (differences.farthest <= job->contrast)
      return FALSE;
    if (differences.cost < least->cost) {
      *least = differences;
      *best = others;
    }
  }
  return TRUE;
}

/* Counts of a block's samples. Dust has a clear outline, while motion leaves
 * errors of every size around it. */
typedef struct {
  int n_clear; /* that stand out from both neighbours in time */
  int n_faint; /* that differ from them by less */
} Evidence;

/* Marks the clear samples, and the fainter ones that touch them. */
static Evidence
examine_block (const Job *job, guint8 is_dust[AREA], Neighbours *others)
{
  Differences found = { .cost = G_MAXINT };
  int n_clear = 0, n_faint = 0, n_changed = 0;

  if (!match_in_time (job, &found, others))
    return (Evidence){ 0 };
  memset (is_dust, 0, AREA);
  for (int i = 0; i < AREA; i++) {
    const gboolean is_clear =
        found.distances[i] > job->contrast + found.ranges[i];

    for (int k = 0; k < 9 && is_clear; k++) {
      const int adjacent =
          CLAMP (i / GF_BLOCK + k / 3 - 1, 0, GF_BLOCK - 1) * GF_BLOCK +
          CLAMP (i % GF_BLOCK + k % 3 - 1, 0, GF_BLOCK - 1);

      is_dust[adjacent] = found.distances[adjacent] > found.ranges[adjacent];
    }
    n_clear += is_clear;
    n_changed += found.ranges[i] > job->tolerance &&
        found.ranges[i] < MAX_CHANGE * job->contrast;
  }
  for (int i = 0; i < AREA; i++)
    n_faint += !is_dust[i] && found.distances[i] > job->tolerance;
  return (Evidence){ n_clear, n_faint + n_changed / CHANGED_PER_FAINT };
}

/* Marks the dust in a block, and returns whether there is any. The tip of a
 * fast object can look like dust, but the blocks around it do not. */
static gboolean
find_dust (const Job *job, guint8 is_dust[AREA], Neighbours *others)
{
  const GfPlane *plane = &job->self->pictures[0].planes[0];
  const Evidence own = examine_block (job, is_dust, others);
  guint8 unused[AREA];
  int n_faint = 0;

  if (own.n_clear == 0 || own.n_clear > MAX_DUST ||
      own.n_faint > gf_div_up (own.n_clear, CLEAR_PER_FAINT))
    return FALSE;
  for (int i = 0; i < 9; i++) {
    Neighbours around = { .left = others->left + (i % 3 - 1) * GF_BLOCK,
      .top = others->top + (i / 3 - 1) * GF_BLOCK };

    if (i != 4 && around.left >= 0 && around.left < plane->width &&
        around.top >= 0 && around.top < plane->height)
      n_faint += examine_block (job, unused, &around).n_faint;
  }
  return n_faint <= MAX_FAINT;
}

static void
remove_dust (const Job *job, int left, int top)
{
  const GfDespeckler *self = job->self;
  const GfLayout *layout = self->layout;
  const gint64 index = job->step->index - 1;
  Neighbours others = { .left = left, .top = top };
  guint8 is_dust[AREA];

  if (!find_dust (job, is_dust, &others))
    return;
  for (int plane = 0; plane < gf_layout_colors (layout); plane++) {
    const GfPlane *repaired = &self->pictures[index % 2].planes[plane];
    const int sub_x = layout->planes[plane].sub_x;
    const int sub_y = layout->planes[plane].sub_y;

    if (repaired->height > 0)
      fetch_neighbours (job, plane, &others);
    for (int i = 0; i < AREA; i++) {
      const int x = i % GF_BLOCK >> sub_x, y = i / GF_BLOCK >> sub_y;
      const int at = y * GF_BLOCK + x;

      if (is_dust[i] && (left >> sub_x) + x < repaired->width &&
          (top >> sub_y) + y < repaired->height)
        put_sample (repaired, (left >> sub_x) + x, (top >> sub_y) + y,
            (others.samples[0][at] + others.samples[1][at]) / 2);
    }
  }
}

static void
remove_dust_in_row (gconstpointer data, int row, guint8 *scratch)
{
  const Job *job = data;

  for (int x = 0; x < job->self->layout->planes[0].width; x += GF_BLOCK)
    remove_dust (job, x, row * GF_BLOCK);
}

const GfPicture *
gf_despeckler_step (
    GfDespeckler *self, const GfStep *step, float unit, float noise)
{
  const gint64 due = step->index - self->delay;
  Job job = { self, step, unit,
    (gint16) MIN (TOLERANCE * unit + NOISE_MARGIN * noise, GF_U14_MAX),
    (gint16) MIN (DUST_CONTRAST * unit + NOISE_MARGIN * noise, GF_U14_MAX) };

  if (step->in)
    gf_workers_run (step->workers, store_band, &job);
  if (step->in && self->delay) {
    self->continues_scene[0] = self->continues_scene[1];
    self->continues_scene[1] = gf_motion_estimator_run (&self->estimator,
        &self->pictures[step->index % 2].planes[matched_plane (self->layout)],
        step->index == 0, step->workers);
    if (self->continues_scene[0] && self->continues_scene[1])
      gf_workers_run_rows (
          step->workers, self->estimator.motion.rows, remove_dust_in_row, &job);
  }
  return due >= 0 && due < step->length ? &self->pictures[due & self->delay]
                                        : NULL;
}
