/* The arguments that describe a sliding window to the box-sum kernels of the
 * guided filter and of the cost volume.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* The most frames that a slide kernel takes at once. */
#define GF_DIRECT_FRAMES 3

/* Rows of column sums are read this many elements beyond the radius on both
 * sides, and must hold zeros outside the frame. */
#define GF_COLUMN_MARGIN 16

typedef struct {
  int width;
  int radius;
  int column_count; /* the samples in one column of the window */
} GfWindow;

/* The rows of one channel that enter and leave the window, in each frame. */
typedef struct {
  const void *enter[GF_DIRECT_FRAMES];
  const void *leave[GF_DIRECT_FRAMES];
  int size; /* the bytes of a sample */
} GfSlide;

/* Memory that later kernels will need. A kernel that mostly computes prefetches
 * it a little at a time, so that the wait overlaps with its work. */
#define GF_MAX_PREFETCH 24
typedef struct {
  /* Each row has a byte for each column. Addresses are integers, since they may
   * move beyond their planes: a prefetch cannot fault. */
  guintptr start[GF_MAX_PREFETCH];
  int count;
} GfPrefetch;

/* Returns how many of @length positions are within @radius of position @i. */
static inline int
gf_window_size (int i, int length, int radius)
{
  return MIN (i + radius + 1, length) - MAX (i - radius, 0);
}

/* Adds a row of @width elements, each of @step bytes, as far as there is room.
 */
static inline void
gf_prefetch_add (GfPrefetch *list, const guint8 *row, int step, int width)
{
  for (int i = 0; i < step && list->count < GF_MAX_PREFETCH; i++)
    list->start[list->count++] = (guintptr) row + (gsize) i * width;
}
