/* The filter of guidedjoint: one of three, by what its second input holds.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "guided/joint.h"

/* These take GfJointSettings. */
extern const GfFilterClass gf_content_class;

/* Both need a second input, and have no delay. */
extern const GfFilterClass gf_mask_class, gf_depth_class;
