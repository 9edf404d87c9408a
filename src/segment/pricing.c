/* A cost is a weighted sum of negative log-likelihoods: of the pixel's colour,
 * texture and motion, of the keyframe's votes, and of the label that was
 * carried to it. Pixels at which that sum leaves no doubt become seeds. Then a
 * label pays for how much longer the way to its seeds is than to any others,
 * with edges counted as distance, which fills in limbs and flat areas.
 *
 * The constants were chosen on the tuning clips that docs/quality.md names.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pricing.h"

#include <math.h>
#include <string.h>

static const GfCueModel models[GF_CUES] = {
  [GF_CUE_COLOR] = { .shares = { { 0.6f, 0.1f }, { 0.1f, 0.45f } },
      .blur = 0.1f,
      .least_density = 1e-4f,
      .most = 4 },
  [GF_CUE_TEXTURE] = { .shares = { { 0.2f, 0.1f }, { 0.1f, 0.1f } },
      .blur = 0.1f,
      .least_density = 3e-4f,
      .most = 3 },
  [GF_CUE_MOTION] = { .shares = { { 0, 0.25f }, { 0, 0.25f } },
      .least_density = 3e-3f,
      .most = 3,
      .discount = 0.5f },
};

typedef struct {
  float cues[GF_CUES];
  float carried;    /* for any label but the expected one */
  float foreground; /* as most of a picture is background */
  float way;
} Weights;

static const Weights weights_by_basis[] = {
  [GF_FROM_COLORS] = { .cues = { 0.5f } },
  [GF_FROM_SCRIBBLES] = { .cues = { 0.5f, 0.25f },
      .foreground = 0.4f,
      .way = 1.2f },
  [GF_FROM_LAST_FRAME] = { .cues = { 0.3f, 0.2f, 0.5f },
      .carried = 1,
      .way = 0.7f },
  [GF_FROM_OTHER_TIME] = { .cues = { 0.5f }, .carried = 0.5f },
};
#define VOTES_WEIGHT 0.4f

/* The error of a match that halves the weight of the label that it carries. */
#define HALF_TRUST 15

/* A seed's label is cheaper than any other by this, in the 3x3 pixels around.
 */
#define SEED_MARGIN (2 * GF_COST_UNIT)

/* A way is mostly the edges that it crosses. Its cost is the log of its ratio
 * to the shortest, with LEAST_WAY added to both. */
static const GfMetric metric = { .step = 3, .noise = 6 };
#define LEAST_WAY 30
#define MOST_WAY_COST 2

typedef struct {
  const GfTracker *tracker;
  const Weights *weights;
  gboolean follows;
  GfRect area;
  guint8 carried_costs[256]; /* by the error of the match */
} Job;

void
gf_pricing_init (GfTracker *self, GfFilter *filter, GfArena *arena)
{
  const int width = self->scribbles.marks.width;
  const int height = self->scribbles.marks.height;

  for (int cue = 0; cue < GF_CUES; cue++)
    gf_histograms_init (
        &self->cues[cue], &models[cue], &self->scribbles, arena);
  gf_votes_init (
      &self->votes, width, height, VOTES_WEIGHT * GF_COST_UNIT, filter, arena);
  self->seeds = gf_plane_new (arena, width, height, 255);
  for (int i = 0; i < gf_scribbles_max_labels (&self->scribbles); i++)
    self->costs[i] = gf_plane_new (arena, width, height, 255);
  gf_filter_need_scratch (filter, 3 * gf_row_bytes (width + 2, 2));
}

static void
price_cues (const Job *job, int label, int y)
{
  const GfTracker *self = job->tracker;
  const GfRect area = job->area;
  const gboolean follows = job->follows;
  const guint8 *expected = gf_plane_row (&self->expected, y);
  const guint8 *errors = gf_plane_row (&self->origins.error, y);
  const int prior = label == GF_FOREGROUND && !self->scribbles.any_color
      ? (int) (job->weights->foreground * GF_COST_UNIT)
      : 0;
  guint8 *costs = gf_plane_row (&self->costs[label], y);
  const guint8 *bin_costs[GF_CUES];
  const guint16 *bins[GF_CUES];

  for (int cue = 0; cue < GF_CUES; cue++) {
    bin_costs[cue] = self->cues[cue].labels[label].costs;
    bins[cue] = gf_plane_row (&self->cues[cue].bins, y);
  }
  for (int x = area.left; x < area.right; x++) {
    int cost = follows ? costs[x] : prior;

    for (int cue = 0; cue < GF_CUES; cue++)
      cost += bin_costs[cue][bins[cue][x]];
    cost += expected[x] == label ? 0 : job->carried_costs[errors[x]];
    costs[x] = MIN (cost, 255);
  }
}

static void
cues_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRect area = job->area;
  const GfPlane *planes = job->tracker->costs;

  /* Rows are dealt out in turn, since the area may be anywhere. */
  for (int y = band->index; y < planes->height; y += band->count) {
    const gboolean inside = y >= area.top && y < area.bottom;

    for (int label = 0; label < job->tracker->scribbles.n_labels; label++) {
      const int outside = label == GF_BACKGROUND ? 0 : 2 * SEED_MARGIN;
      guint8 *costs = gf_plane_row (&planes[label], y);

      memset (costs, outside, inside ? area.left : area.right);
      memset (costs + area.right, outside, planes->width - area.right);
      if (inside)
        price_cues (job, label, y);
    }
  }
}

/* Sums of three rows. The borders repeat, also one column to each side. */
static void
sum_rows (const GfPlane *plane, int y, gint16 *restrict sums)
{
  const int width = plane->width;
  const guint8 *above = gf_plane_row (plane, MAX (y - 1, 0));
  const guint8 *here = gf_plane_row (plane, y);
  const guint8 *below = gf_plane_row (plane, MIN (y + 1, plane->height - 1));

  for (int x = 0; x < width; x++)
    sums[x] = (gint16) (above[x] + here[x] + below[x]);
  sums[-1] = sums[0];
  sums[width] = sums[width - 1];
}

static void
seeds_band (gpointer data, const GfBand *band)
{
  const GfTracker *self = ((const Job *) data)->tracker;
  const GfRows rows = gf_band_rows (band, self->seeds.height);
  const int width = self->seeds.width;
  const gsize size = gf_row_bytes (width + 2, sizeof (gint16));
  gint16 *least = (gint16 *) band->scratch;
  gint16 *second = (gint16 *) (band->scratch + size);
  gint16 *sums = (gint16 *) (band->scratch + 2 * size) + 1;

  for (int y = rows.start; y < rows.end; y++) {
    guint8 *restrict seeds = gf_plane_row (&self->seeds, y);

    memset (band->scratch, 0x7f, 2 * size);
    for (int label = 0; label < self->scribbles.n_labels; label++) {
      sum_rows (&self->costs[label], y, sums);
      for (int x = 0; x < width; x++) {
        const gint16 cost = (gint16) (sums[x - 1] + sums[x] + sums[x + 1]);
        const gint16 loser = MAX (cost, least[x]);

        seeds[x] = cost < least[x] ? label : seeds[x];
        second[x] = MIN (second[x], loser);
        least[x] = MIN (least[x], cost);
      }
    }
    for (int x = 0; x < width; x++)
      seeds[x] =
          second[x] - least[x] > 9 * SEED_MARGIN ? seeds[x] : GF_UNMARKED;
  }
}

/* A float's bits are its log2, to within 0.09. */
static inline float
rough_log (float value)
{
  const union {
    float real;
    gint32 bits;
  } number = { value };

  return (float) (number.bits - (127 << 23)) * (float) (G_LN2 / (1 << 23));
}

/* Scribbles overrule everything. */
static void
price_ways (const Job *job, int label, int y, const gint16 *least)
{
  const GfTracker *self = job->tracker;
  const gint16 *distances = gf_plane_row (&self->distances[label], y);
  const guint8 *marks = gf_plane_row (&self->scribbles.marks, y);
  const float unit = job->weights->way * GF_COST_UNIT;
  guint8 *restrict costs = gf_plane_row (&self->costs[label], y);

  for (int x = job->area.left, end = job->area.right; x < end; x++) {
    const float way = rough_log (
        (float) (distances[x] + LEAST_WAY) / (float) (least[x] + LEAST_WAY));
    const int cost = costs[x] + (int) (unit * MIN (way, MOST_WAY_COST));
    const int drawn = marks[x] == label ? 0 : 255;

    costs[x] = marks[x] == GF_UNMARKED ? MIN (cost, 255) : drawn;
  }
}

static void
ways_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfTracker *self = job->tracker;
  const GfRect area = job->area;
  const GfRows rows = gf_band_rows (band, area.bottom - area.top);
  const int width = self->seeds.width, n_labels = self->scribbles.n_labels;
  gint16 *least = (gint16 *) band->scratch;

  for (int y = area.top + rows.start; y < area.top + rows.end; y++) {
    memset (least, 0x7f, width * sizeof *least);
    for (int label = 0; label < n_labels; label++) {
      const gint16 *distances = gf_plane_row (&self->distances[label], y);

      for (int x = 0; x < width; x++)
        least[x] = MIN (least[x], distances[x]);
    }
    for (int label = 0; label < n_labels; label++)
      price_ways (job, label, y, least);
  }
}

void
gf_price_labels (
    GfTracker *self, GfBasis basis, GfRect area, GfWorkers *workers)
{
  const int n_labels = self->scribbles.n_labels;
  Job job = { self, &weights_by_basis[basis], basis == GF_FROM_LAST_FRAME, area,
    { 0 } };

  for (int error = 0; error < 256; error++) {
    const float doubt = job.follows ? (float) error / HALF_TRUST : 0;

    job.carried_costs[error] =
        (guint8) (GF_COST_UNIT * job.weights->carried / (1 + doubt * doubt));
  }
  for (int cue = 0; cue < GF_CUES; cue++) {
    /* Without a background to discount, motion's mistakes would grow. */
    const gboolean halved = cue == GF_CUE_MOTION && self->scribbles.any_color;

    gf_histograms_update_costs (
        &self->cues[cue], job.weights->cues[cue] / (halved ? 2.0f : 1.0f));
  }
  if (job.follows)
    gf_votes_price (&self->votes, &self->keyframes, &self->frame, area,
        self->costs, n_labels, workers);
  gf_workers_run (workers, cues_band, &job);

  if (job.follows)
    gf_workers_run (workers, seeds_band, &job);
  gf_paths_set_frame (&self->paths, &self->frame, metric);
  gf_paths_measure (&self->paths, job.follows ? &self->seeds : &self->expected,
      self->distances, n_labels, workers);
  gf_workers_run (workers, ways_band, &job);
}
