/* Order statistics. SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

/* The value that @share of the @count >= 1 values lie below. Reorders them. */
float gf_quantile (float *values, int count, float share);
