/* The vector types that kernels are written in. The build sets
 *   GF_VECTOR_BYTES  0 for plain scalar C, or 16, 32 or 64
 *   GF_F64           for double precision, with half as many lanes
 *
 * vint holds samples and vreal computes. vsum holds sums, which are always
 * exact integers: 32 bits that wrap, or whole numbers in a double.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>
#include <string.h>

#ifdef __GNUC__
#define INLINE static inline __attribute__ ((always_inline, unused))
#else
#define INLINE static inline
#endif

#ifdef GF_F64
typedef double Real;
typedef double Sum;
#else
typedef float Real;
typedef guint32 Sum;
#endif

#if GF_VECTOR_BYTES == 0
#include "simd_scalar.h"
#else
#include "simd_vector.h"
#endif

#define DEFINE_ACCESS(name, vector, scalar)             \
  INLINE vector load_##name (const void *row, int x)    \
  {                                                     \
    vector v;                                           \
    memcpy (&v, (const scalar *) row + x, sizeof v);    \
    return v;                                           \
  }                                                     \
  INLINE void store_##name (void *row, int x, vector v) \
  {                                                     \
    memcpy ((scalar *) row + x, &v, sizeof v);          \
  }

DEFINE_ACCESS (int, vint, gint32)
DEFINE_ACCESS (sum, vsum, Sum)
DEFINE_ACCESS (real, vreal, Real)

INLINE void
add_to_sum (void *row, int x, vsum v)
{
  store_sum (row, x, load_sum (row, x) + v);
}

INLINE vreal
abs_real (vreal v)
{
#ifdef NEON
  return vabsq_f32 (v);
#else
  return max_real (v, -v);
#endif
}

/* Returns 0, 1, 2 and so on. */
INLINE vreal
lane_numbers (void)
{
  static const Real numbers[] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
    14, 15 };

  return load_real (numbers, 0);
}
