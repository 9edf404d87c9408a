/* The filters as their definitions read: in double precision, each window
 * added up afresh. Results are clamped, but not rounded.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "bilateral/bilateral.h"
#include "clip.h"
#include "guided/joint.h"

Clip *reference_guided (const Clip *clip, const GfGuidedSettings *settings);
/* @input has as many frames as @guide. */
Clip *reference_joint (const Clip *guide, const Clip *input,
    const GfLayout *output, const GfJointSettings *settings);
Clip *reference_bilateral (
    const Clip *clip, const GfBilateralSettings *settings);
