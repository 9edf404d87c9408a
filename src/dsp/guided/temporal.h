/* Helpers for the frames of a temporal window, which the self-guided families
 * of kernels share.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/simd_words.h"
#include "general.h"

/* Calls @function with the number of frames of a GfMomentSlide as a constant,
 * so that the compiler unrolls its loop over them. */
#define WITH_FRAMES(row, function, ...)                      \
  ((row)->n_frames == 1          ? function (1, __VA_ARGS__) \
          : (row)->n_frames == 2 ? function (2, __VA_ARGS__) \
                                 : function (3, __VA_ARGS__))

/* Adds one mean model's corrections of its three frames to the pending sums at
 * @x, and returns the sum for the @first frame, which is now complete. */
INLINE vwords
add_to_pending (
    const GfPending *pending, gssize x, vwords first, vwords next, vwords last)
{
  const vwords complete = load_words (pending->sums[0] + x, 0) + first;

  store_words (pending->sums[0] + x, 0, last);
  store_words (
      pending->sums[1] + x, 0, load_words (pending->sums[1] + x, 0) + next);
  return complete;
}
