/* Learns a histogram of one cue for each label, from scribbles and from recent
 * frames, and turns them into log-likelihood ratios for unary.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "histograms.h"

#include <math.h>
#include <string.h>

void
gf_histograms_init (GfHistograms *self, const GfCueModel *model,
    const GfScribbles *scribbles, GfArena *arena)
{
  self->model = model;
  self->scribbles = scribbles;
  self->labels = gf_arena_alloc (
      arena, gf_scribbles_max_labels (scribbles) * sizeof *self->labels);
  self->bins = gf_plane_new (
      arena, scribbles->marks.width, scribbles->marks.height, GF_BINS - 1);
}

void
gf_histograms_add_marks (const GfHistograms *self)
{
  const GfPlane *marks = &self->scribbles->marks;

  for (int y = 0; y < marks->height; y++) {
    const guint16 *bins = gf_plane_row (&self->bins, y);
    const guint8 *labels = gf_plane_row (marks, y);

    for (int x = 0; x < marks->width; x++) {
      if (labels[x] != GF_UNMARKED) {
        self->labels[labels[x]].scribbled[bins[x]]++;
        self->labels[labels[x]].n_scribbled++;
      }
    }
  }
}

static gboolean
is_background (const GfHistograms *self, int label)
{
  return !self->scribbles->multi_label && label == GF_BACKGROUND;
}

/* Writes the current frame's normalised histograms to the densities, which are
 * free until the costs are next updated. */
static void
count_labels (
    const GfHistograms *self, const GfPlane *labels, GfRect area, int totals[])
{
  const int n_labels = self->scribbles->n_labels;

  for (int label = 0; label < n_labels; label++)
    memset (self->labels[label].density, 0, sizeof (GfHistogram));
  for (int y = area.top; y < area.bottom; y++) {
    const guint16 *bins = gf_plane_row (&self->bins, y);
    const guint8 *row = gf_plane_row (labels, y);

    /* Half of the pixels, in a chessboard pattern, are enough. */
    for (int x = area.left + y % 2; x < area.right; x += 2) {
      self->labels[row[x]].density[bins[x]]++;
      totals[row[x]]++;
    }
  }
  for (int label = 0; label < n_labels; label++) {
    for (int bin = 0; bin < GF_BINS; bin++)
      self->labels[label].density[bin] /= (float) MAX (totals[label], 1);
  }
}

/* Subtracts @fraction of the background from the foreground. Both sum to 1. If
 * that takes much, the two are alike, as when the object stands still, and the
 * subtraction would make the cue favour the background. So a multiple of the
 * background is added back. It is the square of the amount taken: next to
 * nothing for distinct histograms, and @fraction of the amount for equal ones.
 */
static void
discount (GfHistogram foreground, const GfHistogram background, float fraction)
{
  float taken = 0;

  for (int bin = 0; bin < GF_BINS; bin++) {
    const float part = MIN (foreground[bin], fraction * background[bin]);

    foreground[bin] -= part;
    taken += part;
  }
  for (int bin = 0; bin < GF_BINS; bin++)
    foreground[bin] += taken * taken * background[bin];
}

void
gf_histograms_learn (
    const GfHistograms *self, const GfPlane *labels, GfRect area)
{
  const GfCueModel *model = self->model;
  int totals[GF_MAX_LABELS] = { 0 };

  count_labels (self, labels, area, totals);
  if (!self->scribbles->multi_label)
    discount (self->labels[GF_FOREGROUND].density,
        self->labels[GF_BACKGROUND].density, model->discount);

  for (int label = 0; label < self->scribbles->n_labels; label++) {
    const float *newest = self->labels[label].density;
    const float rate = self->labels[label].has_recent
        ? model->weights[is_background (self, label)].learning_rate
        : 1;
    float *recent = self->labels[label].recent;

    if (totals[label] == 0)
      continue;
    for (int bin = 0; bin < GF_BINS; bin++) {
      const float mixed = (1 - rate) * recent[bin] + rate * newest[bin];

      /* A bin that decayed for ever would become a slow denormal number. */
      recent[bin] = mixed > 1e-9f ? mixed : 0;
    }
    self->labels[label].has_recent = TRUE;
  }
}

void
gf_histograms_forget_recent (const GfHistograms *self)
{
  for (int label = 0; label < self->scribbles->n_labels; label++)
    self->labels[label].has_recent = FALSE;
}

/* Filters a histogram with three taps along each of its three axes. */
static void
blur (GfHistogram bins, float weight)
{
  GfHistogram before;

  for (int step = 1; weight > 0 && step < GF_BINS; step *= 16) {
    memcpy (before, bins, sizeof before);
    for (int bin = 0; bin < GF_BINS; bin++) {
      const int position = bin & 15 * step;

      bins[bin] =
          (before[bin] +
              weight *
                  (before[position > 0 ? bin - step : bin] +
                      before[position < 15 * step ? bin + step : bin])) /
          (1 + 2 * weight);
    }
  }
}

static void
count_frame (const GfPlane *bins, GfHistogram histogram)
{
  const float fraction = 1 / (float) (bins->width * bins->height);

  memset (histogram, 0, sizeof (GfHistogram));
  for (int y = 0; y < bins->height; y++) {
    for (int x = 0; x < bins->width; x++)
      histogram[((guint16 *) gf_plane_row (bins, y))[x]] += fraction;
  }
}

static void
mix_density (const GfHistograms *self, int label)
{
  const float n_scribbled = self->labels[label].n_scribbled;
  const gboolean has_recent = self->labels[label].has_recent;
  const float scribbled_weight = has_recent
      ? self->model->weights[is_background (self, label)].scribbled
      : 1;
  float *density = self->labels[label].density;

  if (n_scribbled == 0 && scribbled_weight > 0) {
    count_frame (&self->bins, density);
    return;
  }
  for (int bin = 0; bin < GF_BINS; bin++)
    density[bin] = scribbled_weight * self->labels[label].scribbled[bin] /
            MAX (n_scribbled, 1) +
        (1 - scribbled_weight) * self->labels[label].recent[bin];
}

/* A cost is the log of the ratio to the most likely label, so that it does not
 * depend on the number of labels. */
void
gf_histograms_update_costs (const GfHistograms *self, float weight)
{
  const GfCueModel *model = self->model;
  const int n_labels = self->scribbles->n_labels;

  for (int label = 0; label < n_labels; label++) {
    mix_density (self, label);
    blur (self->labels[label].density, model->blur);
  }
  for (int bin = 0; bin < GF_BINS; bin++) {
    float best = 0;

    for (int label = 0; label < n_labels; label++)
      best = MAX (best, self->labels[label].density[bin]);
    for (int label = 0; label < n_labels; label++) {
      const float own = self->labels[label].density[bin];
      const float cost = own < best
          ? logf ((best + model->density_floor) / (own + model->density_floor))
          : 0;

      self->labels[label].costs[bin] =
          (guint8) (GF_COST_UNIT * weight * MIN (cost, model->max_log_ratio));
    }
  }
}

void
gf_histograms_blur_scribbled (const GfHistograms *self)
{
  for (int label = 0; label < self->scribbles->n_labels; label++) {
    memcpy (self->labels[label].density, self->labels[label].scribbled,
        sizeof (GfHistogram));
    blur (self->labels[label].density, self->model->blur);
  }
}
