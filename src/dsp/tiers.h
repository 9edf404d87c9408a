/* Each kernel source is compiled once per instruction set, and exports one
 * function that fills in its part of the table.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp.h"

/* For a kernel source: the name of its function in this compilation. */
#define GF_INIT(family) G_PASTE (gf_init_##family##_, GF_ISA)

#define GF_DECLARE_ISA(isa)               \
  void gf_init_rows_##isa (GfDsp *dsp);   \
  void gf_init_small_##isa (GfDsp *dsp);  \
  void gf_init_self_##isa (GfDsp *dsp);   \
  void gf_init_narrow_##isa (GfDsp *dsp); \
  void gf_init_wide_##isa (GfDsp *dsp);   \
  void gf_init_bilateral_##isa (GfDsp *dsp)

#define GF_INIT_ISA(isa, dsp)                               \
  (gf_init_rows_##isa (dsp), gf_init_small_##isa (dsp),     \
      gf_init_self_##isa (dsp), gf_init_narrow_##isa (dsp), \
      gf_init_wide_##isa (dsp), gf_init_bilateral_##isa (dsp))

GF_DECLARE_ISA (c);
GF_DECLARE_ISA (v128);
GF_DECLARE_ISA (avx2);
GF_DECLARE_ISA (avx512);

void gf_init_orc (GfDsp *dsp);
