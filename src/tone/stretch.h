/* The last pass of dehazing and tone mapping: every colour sample moves away
 * from a pivot, by a gain that comes from one or two full-size maps.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "dsp/dsp.h"

typedef struct {
  const GfLayout *layout;
  GfPlane maps[2]; /* of 16-bit words */
  int n_maps;
  GfSource chroma_maps[2];
  GfSource colors[2][3]; /* at the size of luma, and of chroma */
  gsize source_size;     /* the scratch that any of these needs */
  GfBypass bypass;
} GfStretch;

/* What a row's gains come from, all at the size of the plane in hand. */
typedef struct {
  const guint16 *maps[2];
  GfSampleRow colors[3]; /* of the input, if the job reads them */
  int width;
} GfStretchRow;

typedef struct {
  void (*find_gains) (
      gconstpointer data, float *gains, const GfStretchRow *row);
  gconstpointer data;
  gboolean reads_colors;
  float pivots[3];       /* in code values */
  const GfPicture *base; /* if any, what differs from it keeps its size */
  gboolean shows_gains;  /* write 1 / gain as grey instead */
} GfStretchJob;

void gf_stretch_init (
    GfStretch *stretch, GfFilter *filter, int n_maps, int max, GfArena *arena);
void gf_stretch_run (
    const GfStretch *stretch, const GfStep *step, const GfStretchJob *job);
