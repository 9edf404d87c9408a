/* Running minima and maxima over squares, on small planes of bytes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/plane.h"

/* In place. @spare is a plane at least as large. */
void gf_erode (const GfPlane *plane, const GfPlane *spare, int radius);
void gf_dilate (const GfPlane *plane, const GfPlane *spare, int radius);
