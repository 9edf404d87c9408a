/* The vector operations that only the guided filter's deinterleaved, transposed
 * and colour kernels need. They have no scalar version.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/simd_words.h"

#define BYTES ((gssize) GF_VECTOR_BYTES)

typedef gint16 vsigned __attribute__ ((vector_size (GF_VECTOR_BYTES)));

/* Promises that an address is a multiple of 16. SSE can then load a vector as
 * part of the instruction that uses it. */
INLINE guint8 *
aligned (const void *address)
{
#ifdef X86
  return __builtin_assume_aligned (address, 16);
#else
  return (guint8 *) address;
#endif
}

INLINE void
add_to_words (void *address, vwords v)
{
  store_words (address, 0, load_words (address, 0) + v);
}

/* Sign-extends the even (@parity 0) or the odd words to 32 bits. */
INLINE vsum
widen_words (vwords v, int parity)
{
  return parity ? (vsum) ((vint) v >> 16)
#ifdef X86
                : multiply_pairs (v, (vwords) ((vsum){ 0 } + 1));
#else
                : (vsum) ((vint) ((vsum) v << 16) >> 16);
#endif
}

/* Does the reverse: interleaves the low 16 bits of each lane. */
INLINE vwords
narrow_words (vsum even, vsum odd)
{
#if LANES == 16
  return (vwords) _mm512_mask_shuffle_epi8 ((xint) even, 0xccccccccccccccccULL,
      (xint) odd,
      _mm512_set4_epi32 (0x0d0c0000, 0x09080000, 0x05040000, 0x01000000));
#elif defined(__SSE4_1__)
  return (vwords) X86 (blend_epi16) ((xint) even, (xint) (odd << 16), 0xaa);
#elif defined(X86)
  return (vwords) ((even & 0xffff) | odd << 16);
#else
  return vtrn1q_u16 ((vwords) even, (vwords) odd);
#endif
}

/* Rounds @v / @unit into the low 16 bits, in an addition that a product can
 * fuse with. The unit is a power of 2. */
INLINE vsum
round_low (vreal v, float unit)
{
  return (vsum) (v + 0x1.8p23f * unit);
}

/* Rounds the reals of the even and the odd lanes, over @unit, to words. */
INLINE vwords
round_to_words (vreal even, vreal odd, float unit)
{
  return narrow_words (round_low (even, unit), round_low (odd, unit));
}

/* What a sliding step adds to the moments: to the sums of samples, and to the
 * sums of squares in the even and in the odd lanes. */
typedef struct {
  vwords sum;
  vsum squares[2];
} Change;

/* Returns that for the samples that enter and leave in each frame. A difference
 * of squares is the difference times the sum. */
INLINE Change
moment_change (int n_frames, const vwords enter[], const vwords leave[])
{
  vwords sum = { 0 };
  vsum even = { 0 }, all = { 0 };

  for (int i = 0; i < n_frames; i++) {
    const vwords both = enter[i] + leave[i];

    sum += enter[i] - leave[i];
    even = add_products (even, enter[i] - leave[i], (vwords) even_words (both));
    all = add_products (all, enter[i] - leave[i], both);
  }
  return (Change){ sum, { even, all - even } };
}

/* Divides, within 1.5 * 2^-12 of the quotient. With wide vectors a true
 * division is too slow, and a product can fuse with the next addition. */
INLINE vreal
divide_roughly (vreal a, vreal b)
{
#if LANES == 16
  return a * _mm512_rcp14_ps (b);
#elif LANES == 8
  return a * _mm256_rcp_ps (b);
#else
  return a / b;
#endif
}

/* Returns the first or second byte of each word, with its sign. */
INLINE vwords
byte_of (vwords v, int which)
{
#ifdef __SSSE3__
  static const guint32 picks[] = { 0x00010001, 0x01000100 };

  return (vwords) X86 (maddubs_epi16) (
      (xint) ((vsum){ 0 } + picks[which]), (xint) v);
#else
  return (vwords) ((vsigned) (v << (which ? 0 : 8)) >> 8);
#endif
}

/* Returns @v, which is below 2^15, times the first or second byte of each word
 * of
 * @bytes, over 1024 and rounded down. */
INLINE vwords
multiply_by_byte (vwords v, vwords bytes, int which)
{
#ifdef __SSSE3__
  return multiply_high (v,
      (vwords) X86 (maddubs_epi16) (
          (xint) bytes, (xint) splat_words (which ? 0x4000 : 0x40)));
#elif defined(NEON)
  return (vwords) vqdmulhq_s16 (
      (int16x8_t) v, (int16x8_t) (which ? bytes >> 8 << 5 : bytes << 8 >> 3));
#else
  return multiply_high (v, which ? bytes >> 8 << 6 : bytes << 8 >> 2);
#endif
}

#define PLUS(lane, first) ((lane) + (first))

/* Returns all ones in the lanes that have a lane @by to their right. */
INLINE vwords
words_within (int by)
{
  static const gint16 lanes[] = { EACH_16 (PLUS, 0), EACH_16 (PLUS, 16) };

  return (vwords) (load_words (lanes, 0) + (guint16) by < splat_words (WORDS));
}

/* A parity of 0 or 1 selects the even or odd lanes, in 32 bits each. This one
 * selects all lanes, in 16 bits. */
#define ALL_WORDS (-1)

#if LANES == 16
typedef __mmask32 Mask;

INLINE Mask
mask_of (vwords ones, int parity)
{
  return parity == ALL_WORDS
      ? _mm512_movepi16_mask ((xint) ones)
      : _mm512_movepi32_mask ((xint) ones << (parity ? 0 : 16));
}

#define WHERE(name, x86, operator)                                             \
  INLINE vsum name (int parity, Mask mask, vsum a, vsum b)                     \
  {                                                                            \
    return (vsum) (parity == ALL_WORDS                                         \
            ? _mm512_mask_##x86##_epi16 ((xint) a, mask, (xint) a, (xint) b)   \
            : _mm512_mask_##x86##_epi32 ((xint) a, mask, (xint) a, (xint) b)); \
  }
#else
typedef vsum Mask;

INLINE Mask
mask_of (vwords ones, int parity)
{
  return parity == ALL_WORDS ? (vsum) ones : widen_words (ones, parity);
}

#define WHERE(name, x86, operator)                         \
  INLINE vsum name (int parity, Mask mask, vsum a, vsum b) \
  {                                                        \
    return parity == ALL_WORDS                             \
        ? (vsum) ((vwords) a operator(vwords) (b &mask))   \
        : a                                                \
          operator(b &mask);                               \
  }
#endif

/* These add or subtract @b in the lanes of @mask. Other lanes keep @a. */
WHERE (add_where, add, +)
WHERE (subtract_where, sub, -)

/* Transposition works within 16-byte chunks, which are each in another part of
 * the row, @stride bytes apart. */
INLINE vwords
load_chunks (const guint8 *start, gssize stride)
{
#if LANES == 16
  __m512i v = _mm512_castsi128_si512 (_mm_loadu_si128 ((const void *) start));

  v = _mm512_mask_broadcast_i32x4 (
      v, 0x00f0, _mm_loadu_si128 ((const void *) (start + stride)));
  v = _mm512_mask_broadcast_i32x4 (
      v, 0x0f00, _mm_loadu_si128 ((const void *) (start + 2 * stride)));
  return (vwords) _mm512_mask_broadcast_i32x4 (
      v, 0xf000, _mm_loadu_si128 ((const void *) (start + 3 * stride)));
#elif LANES == 8
  return (vwords) _mm256_loadu2_m128i (
      (const void *) (start + stride), (const void *) start);
#else
  return load_words (start, 0);
#endif
}

INLINE void
store_chunks (guint8 *start, gssize stride, vwords v)
{
#if LANES == 16
  _mm_storeu_si128 ((void *) start, _mm512_castsi512_si128 ((xint) v));
  _mm_storeu_si128 (
      (void *) (start + stride), _mm512_extracti32x4_epi32 ((xint) v, 1));
  _mm_storeu_si128 (
      (void *) (start + 2 * stride), _mm512_extracti32x4_epi32 ((xint) v, 2));
  _mm_storeu_si128 (
      (void *) (start + 3 * stride), _mm512_extracti32x4_epi32 ((xint) v, 3));
#elif LANES == 8
  _mm256_storeu2_m128i ((void *) (start + stride), (void *) start, (xint) v);
#else
  store_words (start, 0, v);
#endif
}

/* Interleaves the low or the high halves of each chunk, in bytes or words. */
INLINE vwords
zip (int size, gboolean high, vwords a, vwords b)
{
#ifdef X86
  const xint p = (xint) a, q = (xint) b;

  if (size == 1)
    return (vwords) (high ? X86 (unpackhi_epi8) (p, q)
                          : X86 (unpacklo_epi8) (p, q));
  return (vwords) (high ? X86 (unpackhi_epi16) (p, q)
                        : X86 (unpacklo_epi16) (p, q));
#else
  const uint8x16_t p = (uint8x16_t) a, q = (uint8x16_t) b;

  if (size == 1)
    return (vwords) (high ? vzip2q_u8 (p, q) : vzip1q_u8 (p, q));
  return high ? vzip2q_u16 (a, b) : vzip1q_u16 (a, b);
#endif
}

/* In each chunk, packs the words of @a and then of @b into signed bytes. */
INLINE vwords
pack_chunks (vwords a, vwords b)
{
#ifdef X86
  return (vwords) X86 (packs_epi16) ((xint) a, (xint) b);
#else
  return (vwords) vqmovn_high_s16 (vqmovn_s16 ((int16x8_t) a), (int16x8_t) b);
#endif
}

/* Clamps both to 0..255, as the first and the second byte of each word. */
INLINE vwords
join_bytes (vwords first, vwords second)
{
#ifdef __SSSE3__
  static const guint8 order[] = { 0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14,
    7, 15 };

  return (vwords) X86 (shuffle_epi8) (
      X86 (packus_epi16) ((xint) first, (xint) second),
      (xint) load_chunks (order, 0));
#elif defined(X86)
  return (vwords) X86 (packus_epi16) ((xint) zip (2, FALSE, first, second),
      (xint) zip (2, TRUE, first, second));
#else
  return vsriq_n_u16 (vqshluq_n_s16 ((int16x8_t) second, 8),
      vqshluq_n_s16 ((int16x8_t) first, 8), 8);
#endif
}
