/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairstall.h"

#include "gstguidedalarm.h"

/* No error, since a stream from a network may yet be linked. */
static void
warn_if_unlinked (GstElement *element, GstPad *pad)
{
  if (!gst_pad_is_linked (pad))
    GST_ELEMENT_WARNING (element, CORE, PAD,
        ("The %s pad is not linked, and nothing comes out until it is",
            GST_PAD_NAME (pad)),
        (NULL));
}

void
gst_guided_pair_expect_driver (GstGuidedBasePair *self)
{
  if (!self->link_alarm && !gst_pad_is_linked (GST_PAD (self->driver)))
    self->link_alarm = gst_guided_alarm_start (
        GST_PAD (self->driver), GST_GUIDED_LINK_LIMIT, warn_if_unlinked);
}

static GstClockTime
upstream_latency (GstAggregatorPad *pad)
{
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  GstClockTime latency = 0;

  if (gst_pad_peer_query (GST_PAD (pad), query))
    gst_query_parse_latency (query, NULL, &latency, NULL);
  return GST_CLOCK_TIME_IS_VALID (latency) ? latency : 0;
}

static GstClockTime
latency_property (GstGuidedBasePair *self)
{
  GstClockTime latency;

  g_object_get (self, "latency", &latency, NULL);
  return latency;
}

/* Behind a tee, a query waits until the driver's queue is empty, and meanwhile
 * a branch that delays gets none of the frames that it needs. So the driver's
 * pad must hold as many as that branch delays. Without a live source, that is
 * all that the latency property does; with one, the wait has a limit. */
void
gst_guided_pair_make_room (GstGuidedBasePair *self)
{
  if (GST_CLOCK_TIME_IS_VALID (
          gst_aggregator_get_latency (GST_AGGREGATOR (self))))
    return;

  const GstClockTime second = upstream_latency (self->second.pad);
  const GstClockTime lag =
      second - MIN (upstream_latency (self->driver), second);
  const GstClockTime latency = latency_property (self);

  if (lag <= latency)
    return;
  if (latency != self->raised_latency)
    self->user_latency = latency;
  self->raised_latency = lag;
  g_object_set (self, "latency", lag, NULL);
}

void
gst_guided_pair_reset_stall (GstGuidedBasePair *self)
{
  gst_guided_alarm_clear (&self->link_alarm);
  if (self->raised_latency > 0 &&
      latency_property (self) == self->raised_latency)
    g_object_set (self, "latency", self->user_latency, NULL);
  self->raised_latency = self->user_latency = 0;
}
