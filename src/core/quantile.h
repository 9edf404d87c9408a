/* Order statistics, for the filters' robust estimates.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

/* Returns the value below which @fraction of the @count values lie, and
 * reorders them. @count is at least 1. */
float gf_quantile (float *values, int count, float fraction);
