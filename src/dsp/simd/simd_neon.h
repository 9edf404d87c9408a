/* Includes the NEON intrinsics for simd_vector.h, and defines those that 32-bit
 * ARM lacks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <arm_neon.h>

#ifndef __aarch64__
#define vmull_high_s16(a, b) vmull_s16 (vget_high_s16 (a), vget_high_s16 (b))
#define vmull_high_u16(a, b) vmull_u16 (vget_high_u16 (a), vget_high_u16 (b))
#define vmlal_high_s16(sum, a, b) \
  vmlal_s16 (sum, vget_high_s16 (a), vget_high_s16 (b))
#define vqmovn_high_s16(low, v) vcombine_s8 (low, vqmovn_s16 (v))
#define vqmovn_high_s32(low, v) vcombine_s16 (low, vqmovn_s32 (v))
#define vuzp2q_u16(a, b) (vuzpq_u16 (a, b).val[1])
#define vtrn1q_u16(a, b) (vtrnq_u16 (a, b).val[0])
#define vzip1q_u16(a, b) (vzipq_u16 (a, b).val[0])
#define vzip2q_u16(a, b) (vzipq_u16 (a, b).val[1])
#define vzip1q_u8(a, b) (vzipq_u8 (a, b).val[0])
#define vzip2q_u8(a, b) (vzipq_u8 (a, b).val[1])
#define vminnmq_f32 vminq_f32
#define vmaxnmq_f32 vmaxq_f32

INLINE int32x4_t
vpaddq_s32 (int32x4_t a, int32x4_t b)
{
  return vcombine_s32 (vpadd_s32 (vget_low_s32 (a), vget_high_s32 (a)),
      vpadd_s32 (vget_low_s32 (b), vget_high_s32 (b)));
}

INLINE guint32
vmaxvq_u32 (uint32x4_t v)
{
  const uint32x2_t half = vmax_u32 (vget_low_u32 (v), vget_high_u32 (v));

  return vget_lane_u32 (vpmax_u32 (half, half), 0);
}

/* Conversion truncates. Adding 2^23 of the same sign rounds first, and larger
 * values are whole already. */
INLINE int32x4_t
vcvtnq_s32_f32 (float32x4_t v)
{
  const float32x4_t limit = vdupq_n_f32 (0x1p23f);
  const float32x4_t push = vbslq_f32 (vdupq_n_u32 (0x80000000), v, limit);

  return vcvtq_s32_f32 (vbslq_f32 (vcaltq_f32 (v, limit), v + push - push, v));
}

INLINE uint8x16_t
vqtbx1q_u8 (uint8x16_t into, uint8x16_t from, uint8x16_t index)
{
  const uint8x8x2_t table = { { vget_low_u8 (from), vget_high_u8 (from) } };

  return vcombine_u8 (vtbx2_u8 (vget_low_u8 (into), table, vget_low_u8 (index)),
      vtbx2_u8 (vget_high_u8 (into), table, vget_high_u8 (index)));
}
#endif
