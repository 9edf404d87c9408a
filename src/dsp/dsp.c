/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include "tiers.h"

const char *
gf_tier_name (GfTier tier)
{
  static const char *const names[] = { "c", "orc", "avx2", "avx512" };

  return names[tier];
}

void
gf_dsp_init (GfDsp *dsp, GfTier cap)
{
  dsp->tier = GF_TIER_C;
  GF_INIT_ISA (c);
  if (cap == GF_TIER_C)
    return;

#ifdef HAVE_V128
  /* ORC has no prefix sums or look-ups, so the kernels that need them come
   * from the shared source, built for the baseline's 128-bit vectors. */
  dsp->tier = GF_TIER_ORC;
  GF_INIT_ISA (v128);
#endif

#ifdef HAVE_AVX2
  if (cap >= GF_TIER_AVX2 && __builtin_cpu_supports ("avx2") &&
      __builtin_cpu_supports ("fma")) {
    dsp->tier = GF_TIER_AVX2;
    GF_INIT_ISA (avx2);
  }
#endif
#ifdef HAVE_AVX512
  /* VBMI also keeps out the first AVX-512 processors, which slow their clock
   * by more than the wider vectors gain. */
  if (cap >= GF_TIER_AVX512 && dsp->tier == GF_TIER_AVX2 &&
      __builtin_cpu_supports ("avx512vbmi") &&
      __builtin_cpu_supports ("avx512vnni") &&
      __builtin_cpu_supports ("avx512bw") &&
      __builtin_cpu_supports ("avx512dq") &&
      __builtin_cpu_supports ("avx512vl")) {
    dsp->tier = GF_TIER_AVX512;
    GF_INIT_ISA (avx512);
  }
#endif
#ifdef HAVE_ORC
  /* Last, so that nothing is compiled for a tier that would replace it. */
  if (dsp->tier <= GF_TIER_ORC) {
    dsp->tier = GF_TIER_ORC;
    gf_init_orc (dsp);
  }
#endif
}

static GfTier
cap_from_environment (void)
{
  const char *name = g_getenv ("GST_GUIDED_CPU");

  if (name && *name) {
    for (GfTier tier = 0; tier < GF_N_TIERS; tier++) {
      if (g_ascii_strcasecmp (name, gf_tier_name (tier)) == 0)
        return tier;
    }
    g_message ("Ignoring GST_GUIDED_CPU=%s: use c, orc, avx2 or avx512", name);
  }
  return GF_N_TIERS - 1;
}

const GfDsp *
gf_dsp (void)
{
  static GfDsp dsp;
  static gsize once;

  if (g_once_init_enter (&once)) {
    gf_dsp_init (&dsp, cap_from_environment ());
    g_once_init_leave (&once, 1);
  }
  return &dsp;
}
