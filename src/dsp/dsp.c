/* Detects the processor's instruction sets, and fills the kernel table of dsp.h
 * on its first use.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#if defined(HAVE_V128) && defined(__arm__)
#include <sys/auxv.h>
#endif

#include "tiers.h"

const char *
gf_tier_name (GfTier tier)
{
  static const char *const names[] = { "c", "sse2", "orc", "avx2", "avx512" };

  return names[tier];
}

#ifdef HAVE_V128
static gboolean
has_v128 (void)
{
#ifdef __x86_64__
  return __builtin_cpu_supports ("sse4.1");
#elif defined(__arm__)
  return getauxval (AT_HWCAP) & HWCAP_ARM_NEON &&
      getauxval (AT_HWCAP) & HWCAP_ARM_VFPv4;
#else
  return TRUE;
#endif
}
#endif

void
gf_dsp_init (GfDsp *dsp, GfTier cap)
{
  dsp->tier = GF_TIER_C;
  GF_INIT_ISA (c);
  if (cap == GF_TIER_C)
    return;

#ifdef HAVE_SSE2
  dsp->tier = GF_TIER_SSE2;
  GF_INIT_ISA (sse2);
#endif
#ifdef HAVE_V128
  if (cap >= GF_TIER_ORC && has_v128 ()) {
    dsp->tier = GF_TIER_ORC;
    GF_INIT_ISA (v128);
  }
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
  /* ORC has no prefix sums or look-ups, so it serves only a few kernels. Last,
   * so that nothing is compiled for a tier that would replace it. */
  if (dsp->tier <= GF_TIER_ORC)
    gf_init_orc (dsp);
  if (dsp->tier == GF_TIER_C && cap >= GF_TIER_ORC)
    dsp->tier = GF_TIER_ORC;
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
    g_message (
        "Ignoring GST_GUIDED_CPU=%s: use c, sse2, orc, avx2 or avx512", name);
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
