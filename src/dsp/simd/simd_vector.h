/* The operations of simd_scalar.h for the vector tiers, in the vector
 * extensions of GCC and Clang, with intrinsics where the compilers' own choice
 * is slow. simd.h includes it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#ifdef GF_F64
#define LANES (GF_VECTOR_BYTES / 8)
#else
#define LANES (GF_VECTOR_BYTES / 4)
#endif

#ifdef __SSE2__
#include <immintrin.h>
#else
#include "simd_neon.h"
#endif

#if defined(__ARM_NEON) && !defined(GF_F64)
#define NEON
#endif

/* X86 (add_ps) is that intrinsic at this width, on 32-bit lanes. */
#if defined(__SSE2__) && !defined(GF_F64)
#if LANES == 16
#define X86(name) _mm512_##name
typedef __m512i xint;
#elif LANES == 8
#define X86(name) _mm256_##name
typedef __m256i xint;
#else
#define X86(name) _mm_##name
typedef __m128i xint;
#endif
#endif

#define VECTOR_OF(type) __attribute__ ((vector_size (LANES * sizeof (type))))
typedef gint32 vint VECTOR_OF (gint32);
typedef Sum vsum VECTOR_OF (Sum);
typedef Real vreal VECTOR_OF (Real);
typedef guint8 vbyte VECTOR_OF (guint8);
typedef guint16 vword VECTOR_OF (guint16);

/* F (lane, argument) for each lane, separated by commas. */
#define EACH_2(F, a) F (0, a), F (1, a)
#define EACH_4(F, a) EACH_2 (F, a), F (2, a), F (3, a)
#define EACH_8(F, a) EACH_4 (F, a), F (4, a), F (5, a), F (6, a), F (7, a)
#define EACH_16(F, a)                                                 \
  EACH_8 (F, a), F (8, a), F (9, a), F (10, a), F (11, a), F (12, a), \
      F (13, a), F (14, a), F (15, a)
#if LANES == 16
#define EACH_LANE EACH_16
#elif LANES == 8
#define EACH_LANE EACH_8
#elif LANES == 4
#define EACH_LANE EACH_4
#else
#define EACH_LANE EACH_2
#endif
#define SAME(lane, a) (a)
#define MOVED_UP(lane, n) (LANES + (lane) - (n))
#define SHIFT_UP(v, n) \
  __builtin_shufflevector ((vsum){ 0 }, v, EACH_LANE (MOVED_UP, n))

INLINE vreal
splat (Real value)
{
  return (vreal){ EACH_LANE (SAME, value) };
}

#define SELECT(mask, a, b)                                \
  ((__typeof__ (a)) (((mask) & (__typeof__ (mask)) (a)) | \
      (~(mask) & (__typeof__ (mask)) (b))))

INLINE vreal
min_real (vreal a, vreal b)
{
#ifdef X86
  return X86 (min_ps) (a, b);
#elif defined(NEON)
  return vminnmq_f32 (a, b);
#else
  return SELECT (a < b, a, b);
#endif
}

INLINE vreal
max_real (vreal a, vreal b)
{
#ifdef X86
  return X86 (max_ps) (a, b);
#elif defined(NEON)
  return vmaxnmq_f32 (a, b);
#else
  return SELECT (a > b, a, b);
#endif
}

#ifndef GF_F64
INLINE gboolean
any_lane (vint mask)
{
#if LANES == 16
  return _mm512_test_epi32_mask ((xint) mask, (xint) mask) != 0;
#elif defined(X86)
  return X86 (movemask_epi8) ((xint) mask) != 0;
#else
  return vmaxvq_u32 ((uint32x4_t) mask) != 0;
#endif
}

INLINE vreal
inverse_root (vreal v)
{
#if LANES == 16
  return _mm512_rsqrt14_ps (v);
#elif defined(X86)
  return X86 (rsqrt_ps) (v);
#else
  const vreal guess = vrsqrteq_f32 (v);

  return guess * vrsqrtsq_f32 (v * guess, guess);
#endif
}
#endif

INLINE vreal
int_to_real (vint v)
{
  return __builtin_convertvector(v, vreal);
}

INLINE vsum
int_to_sum (vint v)
{
  return __builtin_convertvector(v, vsum);
}

#ifdef GF_F64
INLINE vreal
sum_to_real (vsum v)
{
  return v;
}

/* Adding 1.5 * 2^52 pushes the fraction out of a value below 2^51. */
INLINE vsum
round_to_sum (vreal v)
{
  return (v + 0x1.8p52) - 0x1.8p52;
}

INLINE vint
round_to_int (vreal v)
{
  return __builtin_convertvector(round_to_sum (v), vint);
}
#else
INLINE vreal
sum_to_real (vsum v)
{
  return int_to_real ((vint) v);
}

INLINE vint
round_to_int (vreal v)
{
#ifdef X86
  return (vint) X86 (cvtps_epi32) (v);
#else
  return (vint) vcvtnq_s32_f32 ((float32x4_t) v);
#endif
}

INLINE vsum
round_to_sum (vreal v)
{
  return (vsum) round_to_int (v);
}
#endif

INLINE vsum
multiply_samples (vint a, vint b)
{
#ifdef X86
  return (vsum) X86 (madd_epi16) ((xint) a, (xint) b);
#else
  return int_to_sum (a) * int_to_sum (b);
#endif
}

INLINE vint
load_samples (const void *row, int x, int size)
{
  const void *start = (const guint8 *) row + (gssize) x * size;

#if defined(__AVX2__) && LANES == 16
  return (vint) (size == 1
          ? _mm512_cvtepu8_epi32 (_mm_loadu_si128 (start))
          : _mm512_cvtepu16_epi32 (_mm256_loadu_si256 (start)));
#elif defined(__AVX2__) && LANES == 8
  return (vint) (size == 1 ? _mm256_cvtepu8_epi32 (_mm_loadl_epi64 (start))
                           : _mm256_cvtepu16_epi32 (_mm_loadu_si128 (start)));
#elif defined(__SSE4_1__) && LANES == 4
  return (vint) (size == 1 ? _mm_cvtepu8_epi32 (_mm_loadu_si32 (start))
                           : _mm_cvtepu16_epi32 (_mm_loadl_epi64 (start)));
#elif defined(NEON)
  guint32 bytes;

  if (size == 2)
    return (vint) vmovl_u16 (vld1_u16 (start));
  memcpy (&bytes, start, sizeof bytes);
  return (vint) vmovl_u16 (
      vget_low_u16 (vmovl_u8 ((uint8x8_t) vdup_n_u32 (bytes))));
#elif defined(__SSE2__) && LANES == 4
  const __m128i zero = _mm_setzero_si128 ();
  gint32 bytes;

  if (size == 2)
    return (vint) _mm_unpacklo_epi16 (_mm_loadl_epi64 (start), zero);
  memcpy (&bytes, start, sizeof bytes);
  return (vint) _mm_unpacklo_epi16 (
      _mm_unpacklo_epi8 (_mm_cvtsi32_si128 (bytes), zero), zero);
#else
  vbyte bytes;
  vword words;

  if (size == 1) {
    memcpy (&bytes, start, sizeof bytes);
    words = __builtin_convertvector(bytes, vword);
  } else {
    memcpy (&words, start, sizeof words);
  }
  return __builtin_convertvector(words, vint);
#endif
}

INLINE void
store_samples (void *row, int x, int size, int max, vint v)
{
  void *start = (guint8 *) row + (gssize) x * size;

#if defined(__AVX2__) && LANES == 16
  const __m512i positive = _mm512_max_epi32 ((xint) v, _mm512_setzero_si512 ());

  if (size == 1)
    _mm_storeu_si128 (start, _mm512_cvtusepi32_epi8 (positive));
  else
    _mm256_storeu_si256 (start,
        _mm512_cvtepi32_epi16 (
            _mm512_min_epi32 (positive, _mm512_set1_epi32 (max))));
#elif defined(__AVX2__) && LANES == 8
  const __m128i low = _mm256_castsi256_si128 ((__m256i) v);
  const __m128i high = _mm256_extracti128_si256 ((__m256i) v, 1);

  if (size == 1) {
    const __m128i words = _mm_packs_epi32 (low, high);

    _mm_storel_epi64 (start, _mm_packus_epi16 (words, words));
  } else {
    _mm_storeu_si128 (start,
        _mm_min_epu16 (
            _mm_packus_epi32 (low, high), _mm_set1_epi16 ((short) max)));
  }
#elif defined(NEON)
  const uint16x4_t words = vqmovun_s32 (v);
  const uint8x8_t bytes = vqmovn_u16 (vcombine_u16 (words, words));

  if (size == 1)
    memcpy (start, &bytes, LANES);
  else
    vst1_u16 (start, vmin_u16 (words, vdup_n_u16 (max)));
#else
#if defined(__SSE4_1__) && LANES == 4
  if (size == 2) {
    _mm_storel_epi64 (start,
        _mm_min_epu16 (_mm_packus_epi32 ((__m128i) v, (__m128i) v),
            _mm_set1_epi16 ((short) max)));
    return;
  }
#endif
#if defined(__SSE2__) && LANES == 4
  if (size == 1) {
    const __m128i words = _mm_packs_epi32 ((__m128i) v, (__m128i) v);
    const gint32 bytes = _mm_cvtsi128_si32 (_mm_packus_epi16 (words, words));

    memcpy (start, &bytes, sizeof bytes);
    return;
  }
#endif
  const vint limit = (vint){ 0 } + max;
  const vword words =
      __builtin_convertvector(SELECT (v < limit, v, limit) & (v > 0), vword);
  const vbyte bytes = __builtin_convertvector(words, vbyte);

  if (size == 1)
    memcpy (start, &bytes, sizeof bytes);
  else
    memcpy (start, &words, sizeof words);
#endif
}

INLINE vsum
prefix_sum (vsum v)
{
#if defined(X86) && LANES == 8
  /* Shuffles across the two halves are slow, so only the last step has one. */
  v += (vsum) _mm256_slli_epi64 ((xint) v, 32);
  v += (vsum) _mm256_shuffle_epi8 ((xint) v,
      _mm256_setr_epi64x (-1, 0x0706050407060504, -1, 0x0706050407060504));
  const xint ends = _mm256_shuffle_epi32 ((xint) v, 0xff);
  return v + (vsum) _mm256_permute2x128_si256 (ends, ends, 0x08);
#elif defined(X86) && LANES == 16
  const xint zero = _mm512_setzero_si512 ();

  v += (vsum) _mm512_alignr_epi32 ((xint) v, zero, 15);
  v += (vsum) _mm512_alignr_epi32 ((xint) v, zero, 14);
  v += (vsum) _mm512_alignr_epi32 ((xint) v, zero, 12);
  return v + (vsum) _mm512_alignr_epi32 ((xint) v, zero, 8);
#elif defined(X86)
  v += (vsum) _mm_slli_si128 ((xint) v, 4);
  return v + (vsum) _mm_slli_si128 ((xint) v, 8);
#else
  v += SHIFT_UP (v, 1);
#if LANES > 2
  v += SHIFT_UP (v, 2);
#endif
#if LANES > 4
  v += SHIFT_UP (v, 4);
#endif
  return v;
#endif
}

INLINE vsum
broadcast_last (vsum v)
{
  return __builtin_shufflevector (v, v, EACH_LANE (SAME, LANES - 1));
}

#define ENTRY(lane, table) (table)[index[lane]]

INLINE vreal
look_up (const Real *table, vint index)
{
#if defined(X86) && LANES == 16
  return _mm512_permutexvar_ps ((xint) index, _mm512_loadu_ps (table));
#elif defined(X86) && LANES == 8
  return _mm256_permutevar8x32_ps (_mm256_loadu_ps (table), (xint) index);
#elif defined(X86) && defined(__SSE4_1__)
  const xint bytes = _mm_shuffle_epi8 ((xint) (index << 2),
      _mm_setr_epi32 (0, 0x04040404, 0x08080808, 0x0c0c0c0c));
  const xint picks = (xint) ((vint) bytes + 0x03020100);

  return _mm_blendv_ps (
      (vreal) _mm_shuffle_epi8 (_mm_loadu_si128 ((const void *) table), picks),
      (vreal) _mm_shuffle_epi8 (
          _mm_loadu_si128 ((const void *) (table + 4)), picks),
      (vreal) (index << 29));
#elif defined(NEON) && defined(__aarch64__)
  return (vreal) vqtbl2q_u8 (vld1q_u8_x2 ((const void *) table),
      (uint8x16_t) (index * 0x04040404 + 0x03020100));
#else
  return (vreal){ EACH_LANE (ENTRY, table) };
#endif
}
