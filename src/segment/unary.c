/* Computes the unary costs for tracker.c.
 *
 * 1. A label's cost is a weighted sum of negative log-likelihoods: of the
 *    pixel's colour, texture and motion, of its colour under the local model of
 *    localcolor.c, and of the predicted label.
 * 2. Pixels at which one label is clearly the cheapest become its seeds.
 * 3. A label's cost grows with its geodesic distance from its seeds, relative
 *    to that of the nearest label. This fills in limbs and flat areas.
 *
 * The constants were chosen on the tuning clips that docs/quality.md names.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>
#include <string.h>

static const GfCueModel models[GF_CUES] = {
  [GF_CUE_COLOR] = { .weights = { { 0.6f, 0.1f }, { 0.1f, 0.45f } },
      .blur = 0.1f,
      .density_floor = 1e-4f,
      .max_log_ratio = 4 },
  [GF_CUE_TEXTURE] = { .weights = { { 0.2f, 0.1f }, { 0.1f, 0.1f } },
      .blur = 0.1f,
      .density_floor = 3e-4f,
      .max_log_ratio = 3 },
  [GF_CUE_MOTION] = { .weights = { { 0, 0.25f }, { 0, 0.25f } },
      .density_floor = 3e-3f,
      .max_log_ratio = 3,
      .discount = 0.5f },
};

/* The weights of the costs. */
typedef struct {
  float cues[GF_CUES];
  float change;     /* the cost of any label but the predicted one */
  float foreground; /* a prior cost, as most of a frame is background */
  float distance;
} Weights;

static const Weights weights_by_prediction[] = {
  [GF_FROM_COLORS] = { .cues = { 0.5f } },
  [GF_FROM_SCRIBBLES] = { .cues = { 0.5f, 0.25f },
      .foreground = 0.4f,
      .distance = 1.2f },
  [GF_FROM_LAST_FRAME] = { .cues = { 0.3f, 0.2f, 0.5f },
      .change = 1,
      .distance = 0.7f },
  [GF_FROM_UNWARPED] = { .cues = { 0.5f }, .change = 0.5f },
};
#define LOCAL_COLOR_WEIGHT 0.4f

/* The matching error, in the units of GfBackflow, that halves the weight of the
 * predicted label. */
#define HALF_WEIGHT_ERROR 15

/* A seed's label is cheaper than any other by this, on average over the 3x3
 * pixels around. */
#define SEED_MARGIN (2 * GF_COST_UNIT)

/* A distance consists mostly of the edges that it crosses. Its cost is the log
 * of its ratio to the shortest, with DISTANCE_FLOOR added to both, and is at
 * most MAX_DISTANCE_COST. */
static const GfMetric metric = { .step = 3, .noise = 6 };
#define DISTANCE_FLOOR 30
#define MAX_DISTANCE_COST 2

typedef struct {
  const GfTracker *tracker;
  const Weights *weights;
  gboolean has_flow;
  guint8 change_costs[256]; /* indexed by the matching error */
} Job;

void
gf_unary_init (GfTracker *self, GfFilter *filter, GfArena *arena)
{
  const int width = self->scribbles.marks.width;
  const int height = self->scribbles.marks.height;

  for (int cue = 0; cue < GF_CUES; cue++)
    gf_histograms_init (
        &self->cues[cue], &models[cue], &self->scribbles, arena);
  gf_local_color_init (&self->local_color, width, height,
      LOCAL_COLOR_WEIGHT * GF_COST_UNIT, filter, arena);
  self->distance_seeds = gf_plane_new (arena, width, height, 255);
  for (int i = 0; i < gf_scribbles_max_labels (&self->scribbles); i++)
    self->costs[i] = gf_plane_new (arena, width, height, 255);
}

static void
add_cue_costs (const Job *job, int label, int y)
{
  const GfTracker *self = job->tracker;
  const GfRect area = self->area;
  const gboolean has_flow = job->has_flow;
  const guint8 *predicted = gf_plane_row (&self->predicted, y);
  const guint8 *errors = gf_plane_row (&self->flow.error, y);
  const int prior = label == GF_FOREGROUND && !self->scribbles.multi_label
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
    int cost = has_flow ? costs[x] : prior;

    for (int cue = 0; cue < GF_CUES; cue++)
      cost += bin_costs[cue][bins[cue][x]];
    cost += predicted[x] == label ? 0 : job->change_costs[errors[x]];
    costs[x] = MIN (cost, 255);
  }
}

/* Step 1 adds to the local colour model's costs, if there are any. */
static void
cues_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRect area = job->tracker->area;
  const GfPlane *planes = job->tracker->costs;

  /* The bands' rows are interleaved, since the area may lie anywhere. */
  for (int y = band->index; y < planes->height; y += band->count) {
    const gboolean inside = y >= area.top && y < area.bottom;

    for (int label = 0; label < job->tracker->scribbles.n_labels; label++) {
      const int outside = label == GF_BACKGROUND ? 0 : 2 * SEED_MARGIN;
      guint8 *costs = gf_plane_row (&planes[label], y);

      memset (costs, outside, inside ? area.left : area.right);
      memset (costs + area.right, outside, planes->width - area.right);
      if (inside)
        add_cue_costs (job, label, y);
    }
  }
}

/* Sums the three rows around @y. The borders repeat, also for one column on
 * each side. */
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

/* Step 2 finds the cheapest and the second cheapest label of each pixel. */
static void
seeds_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfTracker *self = ((const Job *) data)->tracker;
  const int width = self->distance_seeds.width;
  const gsize size = gf_tracker_row_offset (self, 1);
  gint16 *lowest = (gint16 *) scratch;
  gint16 *second = (gint16 *) (scratch + size);
  gint16 *sums = (gint16 *) (scratch + 2 * size) + 1;
  guint8 *restrict seeds = gf_plane_row (&self->distance_seeds, y);

  memset (scratch, 0x7f, 2 * size);
  for (int label = 0; label < self->scribbles.n_labels; label++) {
    sum_rows (&self->costs[label], y, sums);
    for (int x = 0; x < width; x++) {
      const gint16 cost = (gint16) (sums[x - 1] + sums[x] + sums[x + 1]);
      const gint16 higher = MAX (cost, lowest[x]);

      seeds[x] = cost < lowest[x] ? label : seeds[x];
      second[x] = MIN (second[x], higher);
      lowest[x] = MIN (lowest[x], cost);
    }
  }
  for (int x = 0; x < width; x++)
    seeds[x] = second[x] - lowest[x] > 9 * SEED_MARGIN ? seeds[x] : GF_UNMARKED;
}

/* Step 3 adds the cost of the distance. A scribble overrules all costs. */
static void
add_distance_costs (const Job *job, int label, int y, const gint16 *lowest)
{
  const GfTracker *self = job->tracker;
  const gint16 *distances = gf_plane_row (&self->distances[label], y);
  const guint8 *marks = gf_plane_row (&self->scribbles.marks, y);
  const float unit = job->weights->distance * GF_COST_UNIT;
  guint8 *restrict costs = gf_plane_row (&self->costs[label], y);

  for (int x = self->area.left, end = self->area.right; x < end; x++) {
    const float ratio = (float) (distances[x] + DISTANCE_FLOOR) /
        (float) (lowest[x] + DISTANCE_FLOOR);
    const float log_ratio =
        (float) gf_fixed_log2 (ratio) * (float) (G_LN2 / (1 << GF_LOG2_BITS));
    const int cost =
        costs[x] + (int) (unit * MIN (log_ratio, MAX_DISTANCE_COST));
    const int forced = marks[x] == label ? 0 : 255;

    costs[x] = marks[x] == GF_UNMARKED ? MIN (cost, 255) : forced;
  }
}

static void
distances_row (gconstpointer data, int row, guint8 *scratch)
{
  const Job *job = data;
  const GfTracker *self = job->tracker;
  const int width = self->distance_seeds.width,
            n_labels = self->scribbles.n_labels;
  const int y = self->area.top + row;
  gint16 *shortest = (gint16 *) scratch;

  memset (shortest, 0x7f, width * sizeof *shortest);
  for (int label = 0; label < n_labels; label++) {
    const gint16 *distances = gf_plane_row (&self->distances[label], y);

    for (int x = 0; x < width; x++)
      shortest[x] = MIN (shortest[x], distances[x]);
  }
  for (int label = 0; label < n_labels; label++)
    add_distance_costs (job, label, y, shortest);
}

void
gf_unary_compute (GfTracker *self, GfPrediction prediction, GfWorkers *workers)
{
  Job job = { self, &weights_by_prediction[prediction],
    prediction == GF_FROM_LAST_FRAME, { 0 } };

  for (int error = 0; error < 256; error++) {
    const float relative_error =
        job.has_flow ? (float) error / HALF_WEIGHT_ERROR : 0;

    job.change_costs[error] = (guint8) (GF_COST_UNIT * job.weights->change /
        (1 + relative_error * relative_error));
  }
  for (int cue = 0; cue < GF_CUES; cue++) {
    /* Without a background to discount, motion's mistakes would grow. */
    const gboolean halved = cue == GF_CUE_MOTION && self->scribbles.multi_label;

    gf_histograms_update_costs (
        &self->cues[cue], job.weights->cues[cue] / (halved ? 2.0f : 1.0f));
  }
  if (job.has_flow)
    gf_local_color_costs (self, workers);
  gf_workers_run (workers, cues_band, &job);

  if (job.has_flow)
    gf_workers_run_rows (workers, self->distance_seeds.height, seeds_row, &job);
  gf_geodesic_distances (&self->geodesic, &self->frame, metric,
      job.has_flow ? &self->distance_seeds : &self->predicted, self->distances,
      self->scribbles.n_labels, workers);
  gf_workers_run_rows (
      workers, self->area.bottom - self->area.top, distances_row, &job);
}
