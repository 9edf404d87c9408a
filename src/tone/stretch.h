/* The last pass of dehazing and tone mapping: every colour sample moves away
 * from a pivot, by a gain that comes from one or two full-size maps.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "delay.h"

typedef struct GfStretch GfStretch;

struct GfStretch {
  const GfLayout *layout;
  GfPlane maps[2]; /* of 16-bit words */
  int n_maps;
  GfSource sources[2][2]; /* of each map, for luma and for chroma */
  GfBypass bypass;

  /* Set these before each run. */
  void (*find_gains) (
      const GfStretch *stretch, float *gains, guint16 *const maps[], int width);
  float parameters[3];
  float pivots[3];    /* in code values */
  gboolean shows_map; /* write the first map as grey instead */
  const GfStep *step;
};

void gf_stretch_init (
    GfStretch *stretch, GfFilter *filter, int n_maps, int max, GfArena *arena);
void gf_stretch_run (GfStretch *stretch, const GfStep *step);
