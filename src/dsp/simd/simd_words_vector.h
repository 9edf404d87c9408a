/* The operations of simd_words_scalar.h for the vector tiers. simd_words.h
 * includes it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "simd.h"

#define WORDS (2 * LANES)

typedef guint16 vwords __attribute__ ((vector_size (GF_VECTOR_BYTES)));

DEFINE_ACCESS (words, vwords, guint16)

INLINE vwords
splat_words (int value)
{
  return (vwords){ 0 } + (guint16) value;
}

INLINE vint
even_words (vwords v)
{
  return (vint) ((vsum) v & 0xffff);
}

INLINE vint
odd_words (vwords v)
{
  return (vint) ((vsum) v >> 16);
}

/* Both must be 0..65535. */
INLINE vwords
join_words (vint even, vint odd)
{
#ifdef NEON
  return (vwords) vsliq_n_s32 (even, odd, 16);
#else
  return (vwords) ((vsum) even | (vsum) odd << 16);
#endif
}

INLINE vwords
load_bytes (const void *row, int x)
{
  const void *start = (const guint8 *) row + x;

#if LANES == 16
  return (vwords) _mm512_cvtepu8_epi16 (_mm256_loadu_si256 (start));
#elif LANES == 8
  return (vwords) _mm256_cvtepu8_epi16 (_mm_loadu_si128 (start));
#elif defined(X86)
  return (vwords) _mm_unpacklo_epi8 (
      _mm_loadl_epi64 (start), _mm_setzero_si128 ());
#else
  return (vwords) vmovl_u8 (vld1_u8 (start));
#endif
}

INLINE void
store_bytes (void *row, int x, vwords v)
{
  void *start = (guint8 *) row + x;

#if LANES == 16
  const xint packed = _mm512_packus_epi16 ((xint) v, (xint) v);

  _mm256_storeu_si256 (start,
      _mm512_castsi512_si256 (_mm512_permutexvar_epi64 (
          _mm512_setr_epi64 (0, 2, 4, 6, 0, 0, 0, 0), packed)));
#elif LANES == 8
  _mm_storeu_si128 (start,
      _mm_packus_epi16 (_mm256_castsi256_si128 ((xint) v),
          _mm256_extracti128_si256 ((xint) v, 1)));
#elif defined(X86)
  _mm_storel_epi64 (start, _mm_packus_epi16 ((xint) v, (xint) v));
#else
  vst1_u8 (start, vqmovun_s16 ((int16x8_t) v));
#endif
}

INLINE vsum
multiply_pairs (vwords a, vwords b)
{
#ifdef X86
  return (vsum) X86 (madd_epi16) ((xint) a, (xint) b);
#else
  const int16x8_t p = (int16x8_t) a, q = (int16x8_t) b;

  return (vsum) vpaddq_s32 (
      vmull_s16 (vget_low_s16 (p), vget_low_s16 (q)), vmull_high_s16 (p, q));
#endif
}

INLINE vsum
add_products (vsum sum, vwords a, vwords b)
{
#if defined(__AVX512VNNI__) && LANES == 16
  return (vsum) _mm512_dpwssd_epi32 ((xint) sum, (xint) a, (xint) b);
#else
  return sum + multiply_pairs (a, b);
#endif
}

INLINE vwords
multiply_high (vwords a, vwords b)
{
#ifdef X86
  return (vwords) X86 (mulhi_epu16) ((xint) a, (xint) b);
#else
  return vuzp2q_u16 ((vwords) vmull_u16 (vget_low_u16 (a), vget_low_u16 (b)),
      (vwords) vmull_high_u16 (a, b));
#endif
}

INLINE vwords
multiply_q15 (vwords a, vwords b)
{
#ifdef __SSSE3__
  return (vwords) X86 (mulhrs_epi16) ((xint) a, (xint) b);
#elif defined(X86)
  return ((vwords) _mm_mulhi_epi16 ((xint) a, (xint) b) << 1) +
      (((a * b >> 14) + 1) >> 1);
#else
  return (vwords) vqrdmulhq_s16 ((int16x8_t) a, (int16x8_t) b);
#endif
}

#ifdef X86
#define WORD_OPERATION(name, x86, neon, neon_type)  \
  INLINE vwords name (vwords a, vwords b)           \
  {                                                 \
    return (vwords) X86 (x86) ((xint) a, (xint) b); \
  }
#else
#define WORD_OPERATION(name, x86, neon, neon_type)       \
  INLINE vwords name (vwords a, vwords b)                \
  {                                                      \
    return (vwords) neon ((neon_type) a, (neon_type) b); \
  }
#endif

WORD_OPERATION (add_saturated, adds_epu16, vqaddq_u16, uint16x8_t)
WORD_OPERATION (subtract_saturated, subs_epu16, vqsubq_u16, uint16x8_t)
WORD_OPERATION (average_words, avg_epu16, vrhaddq_u16, uint16x8_t)
WORD_OPERATION (min_words, min_epi16, vminq_s16, int16x8_t)
WORD_OPERATION (max_words, max_epi16, vmaxq_s16, int16x8_t)

INLINE vwords
abs_words (vwords v)
{
#ifdef __SSSE3__
  return (vwords) X86 (abs_epi16) ((xint) v);
#elif defined(NEON)
  return (vwords) vabsq_s16 ((int16x8_t) v);
#else
  return max_words (v, -v);
#endif
}

INLINE vwords
multiply_low (vwords a, vwords b)
{
  return a * b;
}

#define HALVED(lane, first) ((first) + (lane) / 2)
#define DUPLICATED(v, first)                                \
  __builtin_shufflevector (v, v, EACH_LANE (HALVED, first), \
      EACH_LANE (HALVED, (first) + LANES / 2))

INLINE void
duplicate_words (vwords v, vwords halves[2])
{
#if LANES == 8
  const xint quarters = _mm256_permute4x64_epi64 ((xint) v, 0xd8);

  halves[0] = (vwords) _mm256_unpacklo_epi16 (quarters, quarters);
  halves[1] = (vwords) _mm256_unpackhi_epi16 (quarters, quarters);
#else
  halves[0] = DUPLICATED (v, 0);
  halves[1] = DUPLICATED (v, LANES);
#endif
}

/* Reads a whole vector. */
INLINE vwords
load_duplicated (const guint16 *start)
{
#if LANES == 8
  return (vwords) _mm256_shuffle_epi8 (
      _mm256_broadcastsi128_si256 (_mm_loadu_si128 ((const void *) start)),
      _mm256_setr_epi32 (0x01000100, 0x03020302, 0x05040504, 0x07060706,
          0x09080908, 0x0b0a0b0a, 0x0d0c0d0c, 0x0f0e0f0e));
#else
  const vwords v = load_words (start, 0);

  return DUPLICATED (v, 0);
#endif
}

INLINE void
duplicate_reals (vreal v, vreal halves[2])
{
  halves[0] = __builtin_shufflevector (v, v, EACH_LANE (HALVED, 0));
  halves[1] = __builtin_shufflevector (v, v, EACH_LANE (HALVED, LANES / 2));
}

#define EVERY_OTHER(lane, first) (2 * (lane) + (first))

INLINE void
deinterleave_reals (vreal a, vreal b, vreal out[2])
{
  out[0] = __builtin_shufflevector (a, b, EACH_LANE (EVERY_OTHER, 0));
  out[1] = __builtin_shufflevector (a, b, EACH_LANE (EVERY_OTHER, 1));
}

#define ALTERNATE(lane, first) ((first) + (lane) / 2 + (lane) % 2 * LANES)

INLINE void
interleave_reals (vreal even, vreal odd, vreal out[2])
{
  out[0] = __builtin_shufflevector (even, odd, EACH_LANE (ALTERNATE, 0));
  out[1] =
      __builtin_shufflevector (even, odd, EACH_LANE (ALTERNATE, LANES / 2));
}

INLINE vreal
add_neighbours (vreal a, vreal b)
{
#if LANES == 8
  return (vreal) _mm256_permute4x64_pd ((__m256d) _mm256_hadd_ps (a, b), 0xd8);
#elif defined(__aarch64__)
  return vpaddq_f32 (a, b);
#else
  return __builtin_shufflevector (a, b, EACH_LANE (EVERY_OTHER, 0)) +
      __builtin_shufflevector (a, b, EACH_LANE (EVERY_OTHER, 1));
#endif
}

typedef vwords vpairs;
#define load_pairs load_words
#define store_pairs store_words

INLINE vpairs
pack_pairs (vint a, vint b)
{
#if LANES == 16
  return (vpairs) _mm512_permutexvar_epi64 (
      _mm512_setr_epi64 (0, 2, 4, 6, 1, 3, 5, 7),
      _mm512_packs_epi32 ((xint) a, (xint) b));
#elif LANES == 8
  return (vpairs) _mm256_permute4x64_epi64 (
      _mm256_packs_epi32 ((xint) a, (xint) b), 0xd8);
#elif defined(X86)
  return (vpairs) _mm_packs_epi32 ((xint) a, (xint) b);
#else
  return (vpairs) vqmovn_high_s32 (vqmovn_s32 (a), b);
#endif
}

INLINE vpairs
pack_reals (vreal a, vreal b)
{
  return pack_pairs (round_to_int (a), round_to_int (b));
}

INLINE vpairs
pairs_max_zero (vpairs v)
{
  return max_words (v, splat_words (0));
}

INLINE vpairs
pairs_add (vpairs a, vpairs b)
{
  return a + b;
}

INLINE vpairs
pairs_subtract (vpairs a, vpairs b)
{
  return a - b;
}

INLINE vpairs
pairs_add_scaled (vpairs base, vpairs v, vint q15)
{
  return base + multiply_q15 (v, join_words (q15, q15));
}

INLINE vpairs
join_pairs (vint even, vint odd)
{
  return join_words (even & 0xffff, odd);
}

INLINE vpairs
splat_pair (const gint16 pair[2])
{
  gint32 both;

  memcpy (&both, pair, sizeof both);
  return (vpairs) ((vint){ 0 } + both);
}

INLINE vpairs
pairs_of (vint v)
{
  return join_words (v, v);
}
