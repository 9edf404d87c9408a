/* Works out how windows fall on a folded row; see dsp/folded.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/folded.h"

int gf_fold_positions (int width, int lanes);

/* @shares has room for a float for each lane of each position. */
void gf_fold_init (
    GfFold *fold, int width, int radius, int lanes, float *shares);
