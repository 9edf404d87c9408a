/* Kernels that change each sample by itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/core/rows.h"

/* With L and B the stops of a sample and of its base layer, which are 0 at
 * @white, and g = 2 ^ (exposure + (detail - 1) (L - B) - compression B), the
 * gain is g / (1 + (g - 1) P). P is the greatest of R, G and B, within 0..1.
 * With @late_shoulder it is g / sqrt (1 + (g g - 1) P P). */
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

/* A row of each term, to be interpolated between two. */
typedef struct {
  const float *above[GF_HAZE_TERMS], *below[GF_HAZE_TERMS];
  float below_weight;
} GfHazeRow;

/* Thick haze is grey, so the tint fades out between these shares of the
 * airlight's Y, and the sky keeps its colour. */
#define GF_HAZE_FULL_TINT 0.72f
#define GF_HAZE_NO_TINT 0.92f

typedef struct {
  float black, white; /* as shares of luma's greatest code */
  float airlight;     /* its Y */
  float strength, least;
} GfHazeCurve;

typedef struct {
  float low, high;
} GfCodeRange;

/* A row to change in place. No sample leaves @range, or goes further out. */
typedef struct {
  void *samples;
  int max, width;
  GfCodeRange range;
  const float *gains;
  float pivot;
} GfStretchedRow;

typedef struct {
  /* 1 / the larger of 1 - strength haze and least, and the faded tints. The
   * haze is at most Y / airlight, which would leave black. */
  void (*dehaze_gains) (float *gains, float *tints, const GfHazeRow *haze,
      const GfSampleRow *luma, const GfHazeCurve *curve, int width);
  void (*tonemap_gains) (float *gains, const guint16 *logs, const guint16 *base,
      const GfSampleRow colors[3], const GfToneCurve *curve, int width);
  /* pivot + (sample - pivot) gain */
  void (*stretch) (const GfStretchedRow *row);
  /* sample + (@scale base - pivot - @tint_scale tint) (gain - 1) */
  void (*stretch_base) (const GfStretchedRow *row, const guint16 *base,
      float scale, const float *tints, float tint_scale);
  /* The lesser of each two bytes. It goes no further than @width. */
  void (*lower) (guint8 *out, const guint8 *other, int width);
} GfToneKernels;
