/* Declares the initializers that dsp.c calls. Each family of kernels is
 * compiled once for each instruction set, with a function that fills in its
 * part of the table.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp.h"

/* For a kernel source: the name of its function in this compilation. */
#define GF_INIT(family) G_PASTE (gf_init_##family##_, GF_ISA)

#define GF_EACH_FAMILY(F, isa) \
  F (rows, isa)                \
  F (deinterleaved, isa)       \
  F (transposed, isa)          \
  F (color, isa)               \
  F (high_depth, isa)          \
  F (general_i32, isa)         \
  F (general_f64, isa)         \
  F (bilateral, isa)           \
  F (patch, isa)               \
  F (obmc, isa)                \
  F (depth, isa)               \
  F (features, isa)            \
  F (network, isa)             \
  F (flow, isa)                \
  F (shrink, isa)              \
  F (stereo, isa)              \
  F (segment, isa)             \
  F (u14, isa) F (denoise, isa) F (motion, isa) F (tone, isa) F (volume, isa)

#define GF_DECLARE_INIT(family, isa) void gf_init_##family##_##isa (GfDsp *dsp);
#define GF_CALL_INIT(family, isa) gf_init_##family##_##isa (dsp);
#define GF_DECLARE_ISA(isa) GF_EACH_FAMILY (GF_DECLARE_INIT, isa)
#define GF_INIT_ISA(isa)               \
  do {                                 \
    GF_EACH_FAMILY (GF_CALL_INIT, isa) \
  } while (0)

GF_DECLARE_ISA (c)
GF_DECLARE_ISA (sse2)
GF_DECLARE_ISA (v128)
GF_DECLARE_ISA (avx2)
GF_DECLARE_ISA (avx512)

void gf_init_orc (GfDsp *dsp);
