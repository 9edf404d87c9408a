/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedalarm.h"

/* The clock can keep this long after the alarm is cleared, so it is weak. */
typedef struct {
  GWeakRef pad;
  GstGuidedAlarmFunc func;
} Call;

static gboolean
ring (GstClock *clock, GstClockTime time, GstClockID id, gpointer data)
{
  Call *call = data;
  g_autoptr (GstPad) pad = g_weak_ref_get (&call->pad);
  g_autoptr (GstElement) element =
      pad ? gst_pad_get_parent_element (pad) : NULL;

  if (element)
    call->func (element, pad);
  return TRUE;
}

static void
free_call (gpointer call)
{
  g_weak_ref_clear (&((Call *) call)->pad);
  g_free (call);
}

GstClockID
gst_guided_alarm_start (
    GstPad *pad, GstClockTime delay, GstGuidedAlarmFunc func)
{
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  GstClockID alarm =
      gst_clock_new_single_shot_id (clock, gst_clock_get_time (clock) + delay);
  Call *call = g_new (Call, 1);

  g_weak_ref_init (&call->pad, pad);
  call->func = func;
  gst_clock_id_wait_async (alarm, ring, call, free_call);
  return alarm;
}

gboolean
gst_guided_alarm_is_due (GstClockID alarm)
{
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();

  return gst_clock_get_time (clock) >= gst_clock_id_get_time (alarm);
}

void
gst_guided_alarm_clear (GstClockID *alarm)
{
  if (*alarm)
    gst_clock_id_unschedule (*alarm);
  g_clear_pointer (alarm, gst_clock_id_unref);
}
