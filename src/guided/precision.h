/* Chooses the cheapest arithmetic that keeps the guided filter within a code
 * value at up to 12 bits, and within 16 at 16 bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "state.h"

/* Smaller epsilons are raised to this, which bounds the slopes. It is far
 * below the variance of any window that is not flat, up to 12 bits. */
#define GF_MIN_EPSILON 1e-12

GfPrecision gf_precision_choose (
    const GfEngineShape *shape, const GfStrength *strength);

/* What stands for a model term of 1.0, in the other kernels and in the folded
 * ones. It does not depend on the strength, which can thus change within a run
 * of frames. */
double gf_precision_unit (const GfEngineShape *shape, GfPrecision precision);
GfFoldedUnits gf_precision_folded_units (
    const GfEngineShape *shape, GfPrecision precision);

/* The low bits that the deep kernels drop from each square. */
int gf_precision_square_shift (const GfEngineShape *shape);

/* For GfFoldedFit, where a window has @column_count samples in each column. */
gboolean gf_precision_is_huge (const GfEngineShape *shape, int column_count);
