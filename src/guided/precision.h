/* Chooses the fastest family of kernels that keeps the guided filter within one
 * code value at up to 12 bits, and within 16 at 16 bits. groups.c asks for the
 * family, and the stages for its fixed-point units.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "engine.h"

/* Smaller epsilons are raised to this, which bounds the slopes. It is far
 * below the variance of any window that is not flat, up to 12 bits. */
#define GF_MIN_EPSILON 1e-12

/* Returns the family for these settings. */
GfKernelFamily gf_precision_choose (
    const GfEngineShape *shape, const GfStrength *strength);

/* These return the integers that stand for a term of 1.0. They do not depend on
 * the strength, which can thus change without a reset. The second is for the
 * GF_FAMILY_TRANSPOSED families, and the first for all others. */
double gf_precision_unit (const GfEngineShape *shape, GfKernelFamily family);
GfTransposedUnits gf_precision_transposed_units (
    const GfEngineShape *shape, GfKernelFamily family);

/* Returns the greatest code value of any channel. */
int gf_precision_max_sample (const GfEngineShape *shape);

/* Returns the low bits that the high-depth kernels drop from squares. */
GfSquareShifts gf_precision_square_shifts (const GfEngineShape *shape);

/* Returns whether the transposed kernels' sum of squares can reach 2^31, in a
 * window with @column_count samples in each column. */
gboolean gf_precision_squares_need_sign_bit (
    const GfEngineShape *shape, int column_count);
