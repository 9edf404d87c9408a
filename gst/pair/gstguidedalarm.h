/* A call about a pad, after a time on the system clock.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* A pad that is slow to be linked cannot be told from one that never will be,
 * except by waiting this long. */
#define GST_GUIDED_LINK_LIMIT (5 * GST_SECOND)

/* Runs on the clock's thread, and only if the pad still has its element. */
typedef void (*GstGuidedAlarmFunc) (GstElement *element, GstPad *pad);

GstClockID gst_guided_alarm_start (
    GstPad *pad, GstClockTime delay, GstGuidedAlarmFunc func);
gboolean gst_guided_alarm_is_due (GstClockID alarm);

/* @alarm may point to NULL, as it does afterwards. */
void gst_guided_alarm_clear (GstClockID *alarm);

G_END_DECLS
