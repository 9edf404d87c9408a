/* One of the blocks in which noise is measured: what kind of picture it shows,
 * and how much detail it has at each scale.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "prediction.h"

/* Haar details of 1, 2 and 4 samples. */
#define GF_NOISE_SCALES 3

typedef enum {
  GF_PROBE_NOISY,   /* may have noise all over */
  GF_PROBE_CLIPPED, /* the same, but much of it is cut off at black or white */
  GF_PROBE_FLAT,    /* one level */
  GF_PROBE_DRAWN,   /* partly flat, yet with strong detail: text, lines */
  GF_PROBE_UNCLEAR, /* partly flat, as a codec or clipping may leave it */
} GfProbeKind;

typedef struct {
  gint16 levels[GF_BLOCK * GF_BLOCK];
  GfProbeKind kind;
  int age; /* frames for which not a sample has changed */
  float brightness;
  float clipping; /* the share of the noise's variance that clipping leaves */

  /* In squared levels: the variance of white noise with as much detail as the
   * block, and as its difference from the prediction. Detail that runs in one
   * direction only counts in @any_direction alone. */
  float spatial[GF_NOISE_SCALES], temporal[GF_NOISE_SCALES];
  float any_direction[GF_NOISE_SCALES];
} GfProbe;

void gf_probe_measure (GfProbe *probe, GfBlock source);

/* Follows gf_probe_measure() if there is an earlier frame. */
void gf_probe_compare (
    GfProbe *probe, const GfPrediction *prediction, int x, int y);

static inline gboolean
gf_probe_may_be_noise (const GfProbe *probe)
{
  return probe->kind == GF_PROBE_NOISY || probe->kind == GF_PROBE_CLIPPED;
}
