/* Checks that skipping outputs, as QoS does, leaves a filter's later frames as
 * they would have been. The tests of the filters without delay call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "clip.h"

static const GfFilterClass *skipped_class;
static int last_frame;

static inline void
skip_until_last (GfFilter *filter, const GfStep *step)
{
  GfStep skipped = *step;

  skipped.out = NULL;
  skipped_class->step (filter, step->index < last_frame ? &skipped : step);
}

/* Takes the arguments of clip_filter_pair(), and compares the last frames. */
static inline void
check_skipping (const Clip *clip, const Clip *second, const GfLayout *output,
    const GfFilterClass *klass, gconstpointer settings)
{
  GfFilterClass skipping = *klass;

  skipping.step = skip_until_last;
  skipped_class = klass;
  last_frame = clip->length - 1;

  g_autoptr (Clip) all =
      clip_filter_pair (clip, second, output, klass, settings, 1);
  g_autoptr (Clip) some =
      clip_filter_pair (clip, second, output, &skipping, settings, 1);
  g_autoptr (Clip) expected = clip_slice (all, last_frame, 1);
  g_autoptr (Clip) actual = clip_slice (some, last_frame, 1);
  g_assert_cmpfloat (clip_difference (actual, expected), ==, 0);
}
