/* The interface that every filter implements, so that a GfStream can run it.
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

/* The first member of every filter. A filter sees progressive frames, or the
 * fields of one parity. It keeps all its memory in the arena, so it needs no
 * destructor. */
typedef struct {
  const GfFilterClass *klass;
  GfLayout layout, second, output;
  gsize scratch_size; /* bytes that each band needs */
  /* In the filter of the bottom fields, this is that of the top fields, whose
   * step comes first. It is NULL in any other filter, and during init(). */
  gconstpointer top_field;
} GfFilter;

/* One call of a filter. A sequence, the frames between two resets, takes as
 * many steps as it has frames, plus the delay. At step 0 a filter must discard
 * what it knows of earlier frames. */
typedef struct {
  gint64 index;
  gint64 length;          /* frames of the sequence so far, with @in */
  const GfPicture *in;    /* frame @index, or NULL while draining */
  gconstpointer settings; /* those that go with @in; NULL without it */
  const GfPicture *out;   /* for frame @index - delay, or NULL to skip it */
  GfWorkers *workers;
} GfStep;

struct GfFilterClass {
  gsize size;
  /* The filter takes the second input's size and format from each frame's
   * planes, so they may change. */
  gboolean takes_any_second;
  /* The filter detects cuts itself, so dropped frames need not reset it. */
  gboolean survives_drops;

  /* Allocates the filter's memory. It must tolerate NULL from the arena, after
   * which step() is never called. */
  void (*init) (GfFilter *filter, gconstpointer settings, GfArena *arena);
  /* Returns FALSE if the filter must be replaced to run with @settings. */
  gboolean (*accepts) (const GfFilter *filter, gconstpointer settings);
  /* Takes one frame in and puts one out. */
  void (*step) (GfFilter *filter, const GfStep *step);

  /* Optional: returns the number of frames held back. */
  int (*delay) (gconstpointer settings);
  /* Optional: returns the mean absolute frame difference that counts as a scene
   * cut, or 0 for no detection. */
  double (*scene_threshold) (gconstpointer settings);
  /* Optional: writes what the last step measured into @settings. */
  void (*report) (const GfFilter *filter, gpointer settings);
  /* Optional: appends the choices that init() made, for the debug log. */
  void (*describe) (const GfFilter *filter, GString *text);
};

/* Returns a new filter, or NULL if there is no memory even for its struct. */
GfFilter *gf_filter_new (const GfFilterClass *klass, const GfFormats *formats,
    gconstpointer settings, GfArena *arena);

/* Creates a filter with no delay as a stage of @parent. */
GfFilter *gf_filter_add_child (GfFilter *parent, const GfFilterClass *klass,
    const GfFormats *formats, gconstpointer settings, GfArena *arena);
/* Runs such a stage within the parent's @step, on other frames and settings. */
void gf_filter_step_child (GfFilter *child, const GfStep *step,
    gconstpointer settings, const GfPicture *in, const GfPicture *out);

/* Makes each thread's scratch memory at least @bytes. Call it from init(). */
static inline void
gf_filter_need_scratch (GfFilter *filter, gsize bytes)
{
  filter->scratch_size = MAX (filter->scratch_size, bytes);
}
