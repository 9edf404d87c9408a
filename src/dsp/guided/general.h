/* Kernels for any guide, in two precisions. Rows of sums hold guint32 (narrow)
 * or whole doubles (wide); rows of reals hold float or double.
 *
 * A model is one slope per guide channel and then an offset, on the 0..1
 * scale.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/core/rows.h"
#include "dsp/window.h"

#define GF_MAX_GUIDES 3
#define GF_MAX_INPUTS 3
#define GF_MAX_TERMS (GF_MAX_GUIDES + 1)
#define GF_MAX_CHANNELS (GF_MAX_GUIDES + GF_MAX_INPUTS)
#define GF_MAX_MOMENTS (9 + GF_MAX_INPUTS * GF_MAX_TERMS)

/* Moments are sums of channels, of which the first 1 or 3 are the guide. Their
 * order is each channel alone, and then times each guide up to itself. */
#define GF_ALONE (-1)

static inline int
gf_moment_count (int n_guides, int n_channels)
{
  const int guides = MIN (n_guides, n_channels);

  return guides * (guides + 3) / 2 + (n_channels - guides) * (n_guides + 1);
}

static inline int
gf_moment (int n_guides, int channel, int guide)
{
  return gf_moment_count (n_guides, MAX (channel, guide)) + 1 +
      MIN (channel, guide);
}

typedef struct {
  int width, n_frames;
  int n_guides, n_channels;
  GfSlide channels[GF_MAX_CHANNELS];
  void *moments[GF_MAX_MOMENTS]; /* updated */
} GfGeneralSlide;

typedef struct {
  void *columns;     /* column sums of the term, updated */
  const void *leave; /* the row that leaves them */
  void *keep;        /* gets the row that enters; may be @leave */
} GfTermRows;

typedef struct {
  GfWindow window;
  int n_guides, n_channels, n_inputs;
  const void *moments[GF_MAX_MOMENTS]; /* column sums */
  int max[GF_MAX_CHANNELS];
  int inputs[GF_MAX_INPUTS]; /* the channels to fit, which may be guides */
  double epsilon;
  double unit; /* the sum that stands for a term of 1.0 */
  GfTermRows terms[GF_MAX_INPUTS][GF_MAX_TERMS];
} GfGeneralFit;

typedef struct {
  GfWindow window;
  const void *columns;
  void *totals;      /* of earlier frames' spatial means, or NULL; updated */
  const void *leave; /* the frame that leaves the totals */
  void *keep;        /* gets this frame; may be @leave */
  double gain;
  void *means; /* reals */
} GfGeneralMean;

typedef struct {
  int width;
  int n_guides, n_inputs;
  GfSampleRow guides[GF_MAX_GUIDES];
  GfSampleRow inputs[GF_MAX_INPUTS]; /* samples unused if @detail is 0 */
  void *outputs[GF_MAX_INPUTS];
  const void *terms[GF_MAX_INPUTS][GF_MAX_TERMS]; /* reals */
  double detail;
} GfGeneralApply;

#define GF_UPSAMPLE_ROWS 4
#define GF_WEIGHT_ONE (1 << 24)

/* Rows of samples that lie between the same two rows of a smaller model. */
typedef struct {
  GfGeneralApply first; /* with the terms above */
  const void *below[GF_MAX_INPUTS][GF_MAX_TERMS];
  int n_rows;
  gssize stride; /* of all samples, in bytes */
  double below_weight[GF_UPSAMPLE_ROWS];
  /* Column x lies between entries left[x] and left[x] + 1. left[] rises by at
   * most 1 a sample, and terms are read up to GF_COLUMN_MARGIN beyond it. */
  const gint32 *left;
  const gint32 *right_weight; /* in units of 1 / GF_WEIGHT_ONE */
  GfPrefetch prefetch;
} GfGeneralUpsample;

typedef struct {
  gsize element_size;

  /* Adds to the moments the samples that enter, and subtracts those that leave.
   * Narrow samples stay below 2^15. */
  void (*slide_samples) (const GfGeneralSlide *row);
  /* The same, where all samples are known to be bytes. */
  void (*slide_bytes) (const GfGeneralSlide *row);
  void (*slide_sums) (
      void *sums, const void *enter, const void *leave, int width);
  void (*fit) (const GfGeneralFit *row);
  void (*mean) (const GfGeneralMean *row);
  void (*apply) (const GfGeneralApply *row);
  void (*upsample) (const GfGeneralUpsample *rows);
} GfGeneralKernels;
