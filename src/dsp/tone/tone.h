/* Kernels that change each sample by itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/general/general.h"

/* With L and B the stops of a sample and of its base layer, which are 0 at
 * @white, and g = 2 ^ ((detail - 1) (L - B) - compression B), the gain is
 * g / (1 + (g - 1) P). P is the greatest of R, G and B, within 0..1. */
typedef struct {
  float white, stops_per_code;
  float detail, compression;
  float to_rgb[3][4]; /* as in a GfColorMatrix */
} GfToneCurve;

typedef struct {
  /* Bytes from three rows: the weights of each, and then a constant. */
  void (*mix) (
      guint8 *out, const GfSampleRow in[3], const float weights[4], int width);
  /* The least of three bytes, each times its scale. */
  void (*darkest) (
      guint8 *out, const guint8 *const in[3], const float scales[3], int width);
  /* 1 / the larger of 1 - @slope sample and @least */
  void (*dehaze_gains) (
      float *gains, const guint16 *row, float slope, float least, int width);
  void (*tonemap_gains) (float *gains, const guint16 *logs, const guint16 *base,
      const GfSampleRow colors[3], const GfToneCurve *curve, int width);
  /* pivot + (sample - pivot) gain, in place */
  void (*stretch) (
      void *row, int max, const float *gains, float pivot, int width);
  /* sample + (@scale base - pivot) (gain - 1), in place */
  void (*stretch_base) (void *row, int max, const guint16 *base, float scale,
      const float *gains, float pivot, int width);
  /* The lesser of each two bytes. It goes no further than @width. */
  void (*lower) (guint8 *out, const guint8 *other, int width);
} GfToneKernels;
