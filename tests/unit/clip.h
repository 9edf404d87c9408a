/* Video held as plain arrays of code values, for tests.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/stream.h"

/* One plane of every frame. */
typedef struct {
  int width, height, length;
  double *values;
} Volume;

typedef struct {
  GfLayout layout;
  int length;
  Volume planes[GF_MAX_PLANES];
} Clip;

#define AT(volume, x, y, n)                                                 \
  ((volume).values[((gsize) (n) * (volume).height + (y)) * (volume).width + \
      (x)])

/* Declares x, y and n. */
#define FOR_EACH_SAMPLE(volume)               \
  for (int n = 0; n < (volume).length; n++)   \
    for (int y = 0; y < (volume).height; y++) \
      for (int x = 0; x < (volume).width; x++)

static inline gsize
volume_size (Volume volume)
{
  return (gsize) volume.width * volume.height * volume.length;
}

Volume volume_new (int width, int height, int length);

/* @sub_x and @sub_y apply to the chroma of YUV. */
GfLayout layout_new (
    GfColorModel model, int width, int height, int depth, int sub_x, int sub_y);

Clip *clip_new (const GfLayout *layout, int length);
Clip *clip_slice (const Clip *clip, int first, int length);
Clip *clip_field (const Clip *clip, int parity);
void clip_free (Clip *clip);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Clip, clip_free)

typedef enum {
  PATTERN_NOISE,    /* every code value */
  PATTERN_EXTREMES, /* black or white: the greatest variance */
  PATTERN_FAINT,    /* a few codes below white: the worst cancellation */
  PATTERN_SCENE,    /* moving edges and ramps, with some noise */
  N_PATTERNS,
} Pattern;

void clip_paint (Clip *clip, Pattern pattern, GRand *random);
void clip_fill (Clip *clip, double value);

/* Copies a frame to or from memory of any packing, a sample at a time. */
void clip_store (const Clip *clip, int frame, const GfPicture *picture);
void clip_load (Clip *clip, int frame, const GfPicture *picture);

double clip_difference (const Clip *a, const Clip *b);
double volume_difference (Volume a, Volume b);

/* The accuracy that the filters promise, in code values. */
double clip_tolerance (const Clip *clip);

/* Runs @clip through a stream as one run of frames. */
Clip *clip_filter (const Clip *clip, const GfFilterClass *klass,
    gconstpointer settings, guint n_threads);

/* Likewise with a second input, which may be NULL. If it is the shorter, its
 * last frame stays in force. */
Clip *clip_filter_pair (const Clip *clip, const Clip *second,
    const GfLayout *output, const GfFilterClass *klass, gconstpointer settings,
    guint n_threads);

/* A planar picture with nothing to spare after its last sample. */
GfPicture picture_new (const GfLayout *layout);
void picture_free (GfPicture *picture);
