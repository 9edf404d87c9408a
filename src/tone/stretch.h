/* The last pass of dehazing and tone mapping: every colour sample moves away
 * from a pivot, by a gain that comes from the picture and up to two full-size
 * maps.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "dsp/dsp.h"

typedef struct {
  const GfLayout *layout;
  GfPlane maps[2]; /* of 16-bit words */
  int n_maps;
  GfSource colors[2][3]; /* at the size of luma, and of chroma */
  GfSource lumas[2];     /* likewise */
  gsize source_size;     /* the scratch that any of these needs */
  GfBypass bypass;
} GfStretch;

/* What a row's gains come from and go to, all at the size of @plane. */
typedef struct {
  int plane, y, width;
  const guint16 *maps[2];
  GfSampleRow colors[3]; /* of the input, or else its luma alone */
  float *gains, *tints;
} GfStretchRow;

typedef struct {
  void (*find_gains) (gconstpointer data, const GfStretchRow *row);
  gconstpointer data;
  gboolean reads_colors;
  float pivots[3];       /* in code values */
  const GfPicture *base; /* if any, what differs from it keeps its size */
  float tints[3];        /* with a base: how far a tint of 1 moves the pivots */
  gboolean shows_gains;  /* write 1 / gain as grey instead */
} GfStretchJob;

/* The nominal range of a colour plane's codes. */
GfCodeRange gf_legal_range (const GfLayout *layout, int plane);

/* @max is that of the maps. */
void gf_stretch_init (
    GfStretch *stretch, GfFilter *filter, int n_maps, int max, GfArena *arena);
void gf_stretch_run (
    const GfStretch *stretch, const GfStep *step, const GfStretchJob *job);
