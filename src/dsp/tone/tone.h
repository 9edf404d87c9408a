/* Kernels that compute and apply the gains of dehazing and tone mapping, called
 * by src/tone.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/core/rows.h"

/* The tone curve. L and B are a sample's log luma and its base layer, in stops,
 * with 0 at code @white. P is the greatest of R, G and B, within 0..1. With g =
 * 2^(exposure + (detail - 1) (L - B) - compression B), the gain is g / (1 + (g
 * - 1) P). With @late_shoulder it is g / sqrt (1 + (g g - 1) P P), which starts
 * to compress only in the highlights. */
typedef struct {
  float white, stops_per_code;
  float exposure, detail, compression;
  gboolean late_shoulder;
  float to_rgb[3][4]; /* as in a GfColorMatrix */
} GfToneCurve;

/* The haze, 1 - t, is slope Y + offset, with Y the luma on the 0..1 scale. The
 * tint is how much more blue than red the airlight has in that place. */
enum {
  GF_HAZE_SLOPE,
  GF_HAZE_OFFSET,
  GF_HAZE_TINT,
  GF_HAZE_TERMS
};

/* Two rows of each term, between which the kernel interpolates. */
typedef struct {
  const float *above[GF_HAZE_TERMS], *below[GF_HAZE_TERMS];
  float below_weight;
} GfHazeRow;

/* Thick haze is grey, so the tint fades out as Y goes between these fractions
 * of the airlight. The sky thus keeps its colour. */
#define GF_HAZE_FULL_TINT 0.72f
#define GF_HAZE_NO_TINT 0.92f

typedef struct {
  float black, white; /* as fractions of luma's greatest code */
  float airlight;     /* the mean of its R, G and B, on the 0..1 scale */
  float strength, min_transmission;
} GfHazeCurve;

typedef struct {
  float low, high;
} GfCodeRange;

/* A row whose samples are amplified. No sample leaves @range, and one that is
 * outside it goes no further out. */
typedef struct {
  const void *samples;
  void *out; /* may be the samples */
  int max, width;
  GfCodeRange range;
  const float *gains;
  float pivot;
} GfGainTarget;

typedef struct {
  /* Writes the gains, 1 / max (1 - strength haze, min_transmission), and the
   * faded tints. The haze is limited to Y / airlight, at which the result is
   * black. */
  void (*dehaze_gains) (float *gains, float *tints, const GfHazeRow *haze,
      const GfSampleRow *luma, const GfHazeCurve *curve, int width);
  /* Writes the gains of @curve, for the codes of L in @logs and of B in @base.
   */
  void (*tonemap_gains) (float *gains, const guint16 *logs, const guint16 *base,
      const GfSampleRow colors[3], const GfToneCurve *curve, int width);
  /* Replaces each sample by pivot + (sample - pivot) gain. */
  void (*apply_gains) (const GfGainTarget *row);
  /* Adds (@scale base - pivot - @tint_scale tint) (gain - 1) to each sample. */
  void (*apply_gains_to_base) (const GfGainTarget *row, const guint16 *base,
      float scale, const float *tints, float tint_scale);
} GfToneKernels;
