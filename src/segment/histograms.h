/* The appearance model of one cue, such as colour: a histogram for each label,
 * and from those the cost of each bin under each label. tracker.c trains it,
 * and unary.c reads the costs.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/tiles.h"
#include "scribbles.h"

#define GF_BINS (16 * 16 * 16)

/* Costs are negative log-likelihoods. This cost stands for a factor of e. */
#define GF_COST_UNIT 32

typedef float GfHistogram[GF_BINS];

typedef struct {
  /* The weight of the scribbles' histogram in a density, which keeps a mistake
   * from taking over, and the learning rate of the recent frames' histogram.
   * The second pair is for the background, which changes faster than an object.
   */
  struct {
    float scribbled, learning_rate;
  } weights[2];
  float blur; /* the weight of a bin's neighbours against its own */
  float
      density_floor; /* is added to densities, so that rare bins cost little */
  float max_log_ratio;
  /* This multiple of the background's histogram is subtracted from the
   * foreground's. It suits a cue in which wrongly labelled background stands
   * out. */
  float discount;
} GfCueModel;

typedef struct {
  const GfCueModel *model;
  const GfScribbles *scribbles;
  struct {
    GfHistogram scribbled; /* counts the pixels under all its scribbles */
    GfHistogram recent;  /* a normalised moving average over the last frames */
    GfHistogram density; /* both, mixed and blurred */
    float n_scribbled;
    gboolean has_recent;
    guint8 costs[GF_BINS]; /* 0 for the most likely label */
  } * labels;
  GfPlane bins; /* 16 bits: the current frame's, which the caller fills */
} GfHistograms;

/* Keeps both pointers, and takes the labels and the size of @scribbles. */
void gf_histograms_init (GfHistograms *self, const GfCueModel *model,
    const GfScribbles *scribbles, GfArena *arena);

/* Adds the bins under the current frame's scribbles to their histograms. */
void gf_histograms_add_marks (const GfHistograms *self);

/* Updates the recent histograms from @area of @labels, a plane of bytes. */
void gf_histograms_learn (
    const GfHistograms *self, const GfPlane *labels, GfRect area);

/* Discards the recent histograms. */
void gf_histograms_forget_recent (const GfHistograms *self);

/* Computes the densities and the costs, which are multiplied by @weight. A
 * label that has no scribbles yet gets the histogram of the whole frame. */
void gf_histograms_update_costs (const GfHistograms *self, float weight);

/* Sets the densities from the scribbles alone, until the costs are updated. */
void gf_histograms_blur_scribbled (const GfHistograms *self);
