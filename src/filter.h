/* What a filter implements, so that a GfStream can run it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"
#include "plane.h"
#include "workers.h"

/* No filter holds back more frames than this. */
#define GF_MAX_DELAY 30

/* The first member of every filter. A filter sees progressive pictures, or
 * the fields of one parity. It keeps all its memory in the arena, so it needs
 * no destructor. */
typedef struct {
  GfLayout layout;
  gsize scratch_size; /* bytes that each band needs */
} GfFilter;

/* One tick of a filter's clock. A run of frames takes as many steps as it has
 * frames, plus the delay. Step 0 starts afresh. */
typedef struct {
  gint64 index;
  gint64 length;          /* frames of this run so far, @in included */
  const GfPicture *in;    /* frame @index, or NULL after the run's end */
  gconstpointer settings; /* those that go with @in */
  const GfPicture *out;   /* for frame @index - delay, or NULL to skip it */
  GfWorkers *workers;
} GfStep;

typedef struct {
  gsize size;

  /* Must survive NULLs from the arena: it is then never stepped. */
  void (*init) (GfFilter *filter, gconstpointer settings, GfArena *arena);
  /* Whether a filter can go on under new settings, or must be replaced. */
  gboolean (*accepts) (const GfFilter *filter, gconstpointer settings);
  void (*step) (GfFilter *filter, const GfStep *step);

  /* Optional: the frames held back. */
  int (*delay) (gconstpointer settings);
  /* Optional: the mean absolute frame difference that ends a run, or 0. */
  double (*scene_threshold) (gconstpointer settings);
  /* Optional: writes what the last step measured into @settings. */
  void (*report) (const GfFilter *filter, gpointer settings);
} GfFilterClass;

static inline void
gf_filter_need_scratch (GfFilter *filter, gsize bytes)
{
  filter->scratch_size = MAX (filter->scratch_size, bytes);
}
