/* What the box-sum kernels are told about a row.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* The most frames that a slide kernel takes at once. */
#define GF_DIRECT_FRAMES 3

/* Rows of column sums are read this far beyond the radius on both sides, and
 * must hold zeros outside the picture. */
#define GF_COLUMN_MARGIN 16

typedef struct {
  int width;
  int radius;
  int column_count; /* samples in one column of the window */
} GfWindow;

/* The rows of one channel that enter and leave the window, in each frame. */
typedef struct {
  const void *enter[GF_DIRECT_FRAMES];
  const void *leave[GF_DIRECT_FRAMES];
  int size;
} GfSlide;

/* At a temporal radius of 1, a frame's mean model is applied at once to the
 * three frames that it serves. What it changes in the two later ones takes half
 * the memory that the model would, and is added up until they go out. */
typedef struct {
  const void *in[2];  /* the two frames after the one going out */
  gint16 *changes[2]; /* of that one, and then of the last; and of the next */
} GfPending;

/* Memory that the next row will need. Kernels that mostly compute ask for it
 * a little at a time, so that waiting for it overlaps with their work. */
#define GF_MAX_PREFETCH 24
typedef struct {
  const guint8 *start[GF_MAX_PREFETCH]; /* each as many bytes as the width */
  int count;
} GfPrefetch;

/* Adds a row of @width elements, each @step bytes. */
static inline void
gf_prefetch_add (GfPrefetch *list, const guint8 *row, int step, int width)
{
  for (int i = 0; i < step && list->count < GF_MAX_PREFETCH; i++)
    list->start[list->count++] = row + (gssize) i * width;
}
