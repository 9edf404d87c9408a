/* The guided filter's kernels for any guide, and the arguments that the other
 * families share. guided/stages_general.c and upsampler.c call them.
 *
 * They exist twice. In general_i32, rows of sums hold guint32 and rows of reals
 * hold floats. In general_f64 both hold doubles, and sums are whole numbers.
 *
 * The terms of a model are one slope for each guide channel and then an offset,
 * for samples on the 0..1 scale.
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

/* Moments are the sums of channels and of their products. The first 1 or 3
 * channels are the guide. Each channel in turn has its plain sum, for which
 * GF_ALONE stands, and then its products with each guide up to itself. */
#define GF_ALONE (-1)

/* Returns the number of moments of the first @n_channels. */
static inline int
gf_moment_count (int n_guides, int n_channels)
{
  const int guides = MIN (n_guides, n_channels);

  return guides * (guides + 3) / 2 + (n_channels - guides) * (n_guides + 1);
}

/* Returns the index of the moment of @channel times @guide, or GF_ALONE. */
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
  void *moments[GF_MAX_MOMENTS]; /* the sums that are updated */
  int square_shift;              /* for high_depth.h only */
  const GfPrefetch *prefetch;    /* the kernels of this file ignore it */
} GfMomentSlide;

/* A sliding sum of one term of the models, over rows or over frames. */
typedef struct {
  void *sums;        /* are updated */
  const void *leave; /* the row that is subtracted */
  void *save;        /* gets the row that is added; may be @leave */
} GfTermRows;

/* At a temporal radius of 1, a frame's mean model is applied at once to all
 * three frames that it covers. The results for the two later frames are added
 * up until those are output, which takes half the memory that models would. */
typedef struct {
  const void *in[2]; /* the samples of the two frames after the output frame */
  /* The first row is read for the output frame and then restarted for in[1].
   * The second is for in[0]. */
  gint16 *sums[2];
} GfPending;

/* The bits dropped from each square, and then from each column's sum of those.
 */
typedef struct {
  int sample, column;
} GfSquareShifts;

typedef struct GfTransposedLayout GfTransposedLayout;

typedef struct {
  GfWindow window;
  int n_guides, n_channels, n_inputs;
  const void *moments[GF_MAX_MOMENTS]; /* column sums */
  int max[GF_MAX_CHANNELS];            /* the code value of 1.0 */
  int inputs[GF_MAX_INPUTS]; /* the channels to fit, which may be guides */
  double epsilon;
  double unit; /* the integer that stands for a term of 1.0 */
  GfTermRows terms[GF_MAX_INPUTS][GF_MAX_TERMS]; /* column sums */
  const GfTransposedLayout *layout;              /* for color.h only */
  /* These two are for high_depth.h only. @work is like a row of column sums. */
  GfSquareShifts square_shifts;
  void *work;
  const GfPrefetch *prefetch; /* the kernels of this file ignore it */
} GfGeneralFit;

typedef struct {
  GfWindow window;
  const void *columns; /* the column sums of one term */
  GfTermRows temporal; /* the sums of earlier frames' means, or NULLs */
  double gain;
  void *means; /* gets reals: the sum of all frames' means, times @gain */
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
  GfGeneralApply first; /* the first row, and the model row above it */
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
  gsize element_size; /* of a sum or a real */

  /* Adds to the moments the samples that enter, and subtracts those that leave.
   * In general_i32, samples must be below 2^15. */
  void (*slide_samples) (const GfMomentSlide *row);
  /* Does the same, where all samples are known to be bytes. */
  void (*slide_bytes) (const GfMomentSlide *row);
  /* Adds the sums of @enter to @sums, and subtracts those of @leave. */
  void (*slide_sums) (
      void *sums, const void *enter, const void *leave, int width);
  /* Fits a row of models, and slides their terms' column sums down. */
  void (*fit) (const GfGeneralFit *row);
  /* Averages a term over each window. */
  void (*mean) (const GfGeneralMean *row);
  /* Evaluates the mean models at the guide, and mixes in @detail of the input.
   */
  void (*apply) (const GfGeneralApply *row);
  /* Does the same with models that it interpolates bilinearly. */
  void (*upsample) (const GfGeneralUpsample *rows);
} GfGeneralKernels;
