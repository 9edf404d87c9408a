/* Brute-force references for the unit tests of the guided and bilateral
 * filters. They follow the definitions in double precision, and add up each
 * window afresh. Results are clamped, but not rounded.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "bilateral/bilateral.h"
#include "clip.h"
#include "guided/joint.h"

/* Each of these returns a new clip with the filtered frames. For the joint
 * filter,
 * @input has as many frames as @guide. */
Clip *reference_guided (const Clip *clip, const GfGuidedSettings *settings);
Clip *reference_joint (const Clip *guide, const Clip *input,
    const GfLayout *output, const GfJointSettings *settings);
Clip *reference_bilateral (
    const Clip *clip, const GfBilateralSettings *settings);

/* Returns how far the guided filter's result moves if block means that lie
 * exactly between two steps are rounded up, and not down. Either is correct. */
double reference_guided_tie_spread (
    const Clip *clip, const GfGuidedSettings *settings);

/* Fails unless a filter of this class says that it uses the kernels of @family
 * for its first plane. The C tier takes "general-i32" in place of "color-i32",
 * and "transposed-i32" in place of "transposed-mixed". */
void assert_kernel_family (const GfFilterClass *klass, const GfFormats *formats,
    gconstpointer settings, const char *family);
