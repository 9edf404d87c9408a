/* Makes frames that are filled with their own number, for the pairing tests.
 * With epsilon=0 guidedjoint outputs its second input, which shows the frame
 * that was paired.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "video.h"

#define PASS "guidedjoint epsilon=0"
#define NONE (-1)

static inline GstClockTime
from_ms (double ms)
{
  return ms < 0 ? GST_CLOCK_TIME_NONE : (GstClockTime) (ms * GST_MSECOND);
}

static inline GstBuffer *
frame (int number, double ms, double duration)
{
  GstBuffer *buffer = gst_buffer_new_allocate (NULL, 1024, NULL);

  gst_buffer_memset (buffer, 0, number, 1024);
  GST_BUFFER_PTS (buffer) = from_ms (ms);
  GST_BUFFER_DURATION (buffer) = from_ms (duration);
  return buffer;
}

static inline int
number_of (GstBuffer *buffer)
{
  guint8 number;

  fail_unless (buffer && gst_buffer_extract (buffer, 0, &number, 1) == 1);
  return number;
}
