/* Works out where each window ends in a transposed row, for engine.c. The
 * layout is described in dsp/guided/transposed.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/transposed.h"

/* Returns the samples in a row of @width, once it is padded for @lanes. */
int gf_transposed_length (int width, int lanes);

/* Fills in @layout. @inverse_columns has a float for each padded sample. */
void gf_transposed_layout_init (GfTransposedLayout *layout, int width,
    int radius, int lanes, float *inverse_columns);
