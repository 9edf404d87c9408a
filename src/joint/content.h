/* The filter classes of guidedjoint, whose element calls gf_content_class. All
 * take GfJointSettings.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "guided/joint.h"

/* Runs the plain joint guided filter or one of the two filters below, as the
 * content setting says. */
extern const GfFilterClass gf_content_class;

/* These refine a mask and a depth map. Both need a second input, and have no
 * delay. */
extern const GfFilterClass gf_mask_class, gf_depth_class;
