/* How often each label has each bin of one cue, such as colour, and so what a
 * bin costs under each label.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "scribbles.h"

#define GF_BINS (16 * 16 * 16)

/* Costs are negative log-likelihoods. This is a factor of e. */
#define GF_COST_UNIT 32

typedef float GfHistogram[GF_BINS];

typedef struct {
  /* The scribbles' share of a density, which keeps a mistake from taking over,
   * and the newest frame's share of the rest. A background changes faster than
   * an object, and has the second pair. */
  struct {
    float drawn, newest;
  } shares[2];
  float blur;          /* the weight of a bin's neighbours against its own */
  float least_density; /* a bin that all labels have less of tells little */
  float most;          /* the limit of a log-likelihood ratio */
  /* Of the background's share of each bin, what is taken off the foreground's,
   * for a cue that shows up the background that was labelled as foreground. */
  float discount;
} GfCueModel;

typedef struct {
  const GfCueModel *model;
  const GfScribbles *scribbles;
  struct {
    GfHistogram drawn;   /* counts under all its scribbles */
    GfHistogram recent;  /* shares, in the last frames */
    GfHistogram density; /* both, mixed and blurred */
    float n_drawn;
    gboolean has_recent;
    guint8 costs[GF_BINS]; /* 0 for the likeliest label */
  } * labels;
  GfPlane bins; /* words: the current frame's, for the caller to fill */
} GfHistograms;

/* It keeps both pointers, and has the labels and the size of @scribbles. */
void gf_histograms_init (GfHistograms *self, const GfCueModel *model,
    const GfScribbles *scribbles, GfArena *arena);

/* Both count the current frame's bins. @labels is a plane of bytes. */
void gf_histograms_add_marks (const GfHistograms *self);
void gf_histograms_learn (
    const GfHistograms *self, const GfPlane *labels, GfRect area);

void gf_histograms_forget_recent (const GfHistograms *self);

/* Costs are multiplied by @weight. A label that has no counts yet has those of
 * the whole frame. */
void gf_histograms_update_costs (const GfHistograms *self, float weight);

/* Makes the densities those of the scribbles alone, until costs are updated. */
void gf_histograms_blur_drawn (const GfHistograms *self);
