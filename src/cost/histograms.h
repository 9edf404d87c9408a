/* What colours each label has, and so what a colour costs under each.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"
#include "scribbles.h"

#define GF_COLOR_BINS (16 * 16 * 16)

typedef float GfHistogram[GF_COLOR_BINS];

typedef struct {
  struct {
    GfHistogram drawn;   /* counts under all its scribbles */
    GfHistogram recent;  /* shares, along its outline in the last frames */
    GfHistogram density; /* both, mixed and blurred */
    float n_drawn;
    gboolean has_recent;
    guint8 costs[GF_COLOR_BINS]; /* 255 for a colour that only others have */
  } * labels;
  GfPlane bins;    /* words: the current frame's */
  guint32 *blocks; /* for each block of pixels, a bit for each label in it */
} GfHistograms;

void gf_histograms_init (
    GfHistograms *self, int max_labels, int width, int height, GfArena *arena);

void gf_histograms_set_frame (const GfHistograms *self, const GfRgb *frame);

/* Both take a plane of labels, in bytes, for the current frame. */
void gf_histograms_add_marks (const GfHistograms *self, const GfPlane *marks);
void gf_histograms_follow (
    const GfHistograms *self, const GfPlane *labels, int n_labels);

void gf_histograms_forget_recent (const GfHistograms *self, int n_labels);

/* A label without scribbles has the colours of the whole frame. */
void gf_histograms_update_costs (const GfHistograms *self, int n_labels);

/* From @labels of the current frame alone, with no scribbles and no past. */
void gf_histograms_fit_costs (
    const GfHistograms *self, const GfPlane *labels, int n_labels);

/* Makes the densities those of the scribbles alone, until costs are updated. */
void gf_histograms_blur_drawn (const GfHistograms *self, int n_labels);
