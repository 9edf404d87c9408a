/* What a filter implements, so that a GfStream can run it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"
#include "plane.h"
#include "workers.h"

/* No filter holds back more frames than this. */
#define GF_MAX_DELAY 30

/* A second input that is absent has no planes. */
typedef struct {
  GfLayout in, second, out;
} GfFormats;

typedef struct GfFilterClass GfFilterClass;

/* The first member of every filter. A filter sees progressive pictures, or
 * the fields of one parity. It keeps all its memory in the arena, so it needs
 * no destructor. */
typedef struct {
  const GfFilterClass *klass;
  GfLayout layout, second, output;
  gsize scratch_size; /* bytes that each band needs */
} GfFilter;

/* One tick of a filter's clock. A run of frames takes as many steps as it has
 * frames, plus the delay. Step 0 starts afresh. */
typedef struct {
  gint64 index;
  gint64 length;          /* frames of this run so far, @in included */
  const GfPicture *in;    /* frame @index, or NULL after the run's end */
  gconstpointer settings; /* those that go with @in; NULL without it */
  const GfPicture *out;   /* for frame @index - delay, or NULL to skip it */
  GfWorkers *workers;
} GfStep;

struct GfFilterClass {
  gsize size;
  /* It reads the second input by its planes alone, which may thus change. */
  gboolean takes_any_second;
  /* It judges by the picture whether a frame follows on from the last, so
   * dropped frames do not end its run. */
  gboolean survives_drops;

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
  /* Optional: appends the choices that init() made, for the debug log. */
  void (*describe) (const GfFilter *filter, GString *text);
};

/* NULL if there is no memory even for the struct. */
GfFilter *gf_filter_new (const GfFilterClass *klass, const GfFormats *formats,
    gconstpointer settings, GfArena *arena);

/* A filter with no delay, as a stage of another. */
GfFilter *gf_filter_add_child (GfFilter *parent, const GfFilterClass *klass,
    const GfFormats *formats, gconstpointer settings, GfArena *arena);
void gf_filter_step_child (GfFilter *child, const GfStep *step,
    gconstpointer settings, const GfPicture *in, const GfPicture *out);

static inline void
gf_filter_need_scratch (GfFilter *filter, gsize bytes)
{
  filter->scratch_size = MAX (filter->scratch_size, bytes);
}
