/* The C tier has none of the kernels of color.h, so guided/precision.c chooses
 * the general ones there.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/tiers.h"

void
gf_init_color_c (GfDsp *dsp)
{
  dsp->color = (GfColorKernels){ 0 };
}
