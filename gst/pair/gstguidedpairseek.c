/* GstAggregator passes a flush on, and starts again after it, only when every
 * pad has had it; and it stays stopped for good if any input refuses a flushing
 * seek. Still pictures and unlinked pads are never flushed, so their part is
 * played here.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairseek.h"

static gboolean
tell_base (GstGuidedBasePair *self, GstAggregatorPad *pad, GstEvent *event)
{
  return gst_guided_aggregator_class ()->sink_event (
      GST_AGGREGATOR (self), pad, event);
}

static gboolean
has_flushed (GstGuidedBasePair *self, GstAggregatorPad *pad, guint32 seqnum)
{
  return (guint32) g_atomic_int_get (
             &self->flush_seqnums[pad != self->driver]) == seqnum;
}

gboolean
gst_guided_pair_flush_event (
    GstGuidedBasePair *self, GstAggregatorPad *pad, GstEvent *event)
{
  GstGuidedPairing *second = &self->second;

  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START) {
    g_atomic_int_set (&self->flush_seqnums[pad != self->driver],
        gst_event_get_seqnum (event));
    if (pad == self->driver)
      g_atomic_int_set (&self->flushes_both,
          g_atomic_int_get (&second->is_still) ||
              !gst_pad_is_linked (GST_PAD (second->pad)));
  } else if (pad != self->driver) {
    g_atomic_int_set (&second->was_flushed, TRUE);
    g_atomic_int_set (&second->refused_seek, FALSE);
  }

  if (pad == self->driver && g_atomic_int_get (&self->flushes_both))
    tell_base (self, second->pad, gst_event_ref (event));

  const gboolean done = tell_base (self, pad, event);
  gst_guided_pairing_release (second);
  return done;
}

static GstPadChainFunction base_chain;

/* Upstream would stop for good if it heard of a flush that it never began. */
static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  g_autoptr (GstBuffer) owned = buffer;
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (parent);
  const GstFlowReturn flow = base_chain (pad, parent, gst_buffer_ref (owned));

  if (flow != GST_FLOW_FLUSHING || GST_PAD_IS_FLUSHING (pad))
    return flow;
  g_mutex_lock (&self->own_flush_lock);
  g_mutex_unlock (&self->own_flush_lock);
  return base_chain (pad, parent, gst_buffer_ref (owned));
}

void
gst_guided_pair_prepare_pad (GstPad *pad)
{
  if (g_once_init_enter (&base_chain))
    g_once_init_leave (&base_chain, GST_PAD_CHAINFUNC (pad));
  gst_pad_set_chain_function (pad, chain);
}

/* Ends a flush that upstream never began. The pad keeps its queue, unless a
 * buffer that waits for room is in the way, and is given back the segment and
 * EOS that the base class forgets. */
static void
stop_flush (GstGuidedBasePair *self, GstAggregatorPad *pad, guint32 seqnum,
    gboolean reset_time)
{
  static const GstEventType kept[] = { GST_EVENT_SEGMENT, GST_EVENT_EOS };
  GstEvent *stop = gst_event_new_flush_stop (reset_time);

  g_mutex_lock (&self->own_flush_lock);

  const gboolean idle = GST_PAD_STREAM_TRYLOCK (pad);
  if (!idle) {
    GstEvent *start = gst_event_new_flush_start ();

    gst_event_set_seqnum (start, seqnum);
    tell_base (self, pad, start);
  }
  gst_event_set_seqnum (stop, seqnum);
  tell_base (self, pad, stop);
  for (gsize i = 0; i < G_N_ELEMENTS (kept); i++) {
    GstEvent *event = gst_pad_get_sticky_event (GST_PAD (pad), kept[i], 0);

    if (event)
      gst_guided_aggregator_class ()->sink_event_pre_queue (
          GST_AGGREGATOR (self), pad, event);
  }
  if (idle)
    GST_PAD_STREAM_UNLOCK (pad);
  g_mutex_unlock (&self->own_flush_lock);
}

static GstPadProbeReturn
drop_seek (GstPad *pad, GstPadProbeInfo *probe, gpointer seek)
{
  return probe->data == seek ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_PASS;
}

/* Has the base class flush downstream and stop its thread. It also sends the
 * seek upstream, which is caught so that it cannot fail. */
static void
start_flush (GstGuidedBasePair *self, GstEvent *seek)
{
  GstPad *peers[] = { gst_pad_get_peer (GST_PAD (self->driver)),
    gst_pad_get_peer (GST_PAD (self->second.pad)) };
  gulong probes[2] = { 0 };

  for (int i = 0; i < 2; i++) {
    if (peers[i])
      probes[i] = gst_pad_add_probe (
          peers[i], GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, drop_seek, seek, NULL);
  }
  gst_guided_aggregator_class ()->src_event (
      GST_AGGREGATOR (self), gst_event_ref (seek));
  for (int i = 0; i < 2; i++) {
    if (peers[i]) {
      gst_pad_remove_probe (peers[i], probes[i]);
      gst_object_unref (peers[i]);
    }
  }
}

static gboolean
driver_may_seek (GstGuidedBasePair *self, GstFormat format)
{
  g_autoptr (GstQuery) query = gst_query_new_seeking (format);
  gboolean seekable = gst_pad_is_linked (GST_PAD (self->driver));

  if (format == GST_FORMAT_TIME &&
      gst_pad_peer_query (GST_PAD (self->driver), query))
    gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
  return seekable && format == GST_FORMAT_TIME;
}

static void
seek_second (GstGuidedBasePair *self, GstEvent *seek)
{
  GstGuidedPairing *second = &self->second;

  /* Behind a tee, the driver's seek has moved both. */
  if (has_flushed (self, second->pad, gst_event_get_seqnum (seek)) ||
      g_atomic_int_get (&second->is_still))
    return;
  g_atomic_int_set (&second->refused_seek,
      !gst_pad_push_event (GST_PAD (second->pad), gst_event_ref (seek)));
}

static gboolean
is_under_way (GstGuidedBasePair *self, guint32 seqnum)
{
  return (guint32) g_atomic_int_get (&self->seek_under_way) == seqnum;
}

/* Not on the aggregator's thread, which must take the events between frames. */
static void
drop_second_frames (GstElement *element, gpointer seqnum)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (element);

  while (is_under_way (self, GPOINTER_TO_UINT (seqnum))) {
    if (!gst_aggregator_pad_drop_buffer (self->second.pad))
      g_usleep (G_TIME_SPAN_MILLISECOND);
  }
}

/* A seek without a flush waits until the source has delivered its frame. If the
 * driver has played all of the new segment by then, nothing else would make
 * room for that frame. */
void
gst_guided_pair_driver_done (GstGuidedBasePair *self, guint32 seqnum)
{
  if (is_under_way (self, seqnum))
    gst_element_call_async (GST_ELEMENT (self), drop_second_frames,
        GUINT_TO_POINTER (seqnum), NULL);
}

static gboolean
perform_seek (GstGuidedBasePair *self, GstEvent *seek, gboolean flush)
{
  const guint32 seqnum = gst_event_get_seqnum (seek);
  GstAggregatorPad *second = self->second.pad;

  if (flush)
    start_flush (self, seek);
  else
    g_atomic_int_set (&self->seek_under_way, seqnum);

  const gboolean done =
      gst_pad_push_event (GST_PAD (self->driver), gst_event_ref (seek));
  if (done)
    seek_second (self, seek);
  g_atomic_int_set (&self->seek_under_way, GST_SEQNUM_INVALID);
  if (flush && !done && !has_flushed (self, self->driver, seqnum))
    stop_flush (self, self->driver, seqnum, FALSE);

  const gboolean mirrored = has_flushed (self, self->driver, seqnum) &&
      g_atomic_int_get (&self->flushes_both);
  if (flush && !mirrored && !has_flushed (self, second, seqnum))
    stop_flush (self, second, seqnum, done);
  gst_guided_pairing_release (&self->second);
  return done;
}

gboolean
gst_guided_pair_seek (GstGuidedBasePair *self, GstEvent *seek)
{
  g_autoptr (GstEvent) owned = seek;
  const guint32 seqnum = gst_event_get_seqnum (owned);
  GstSeekFlags flags;
  GstFormat format;

  /* Each sink sends the same seek, and one may have come by another path. */
  if ((guint32) g_atomic_int_get (&self->second.seek_seqnum) == seqnum)
    return g_atomic_int_get (&self->seek_result);
  if (has_flushed (self, self->driver, seqnum) &&
      (has_flushed (self, self->second.pad, seqnum) ||
          g_atomic_int_get (&self->flushes_both)))
    return TRUE;

  gst_event_parse_seek (seek, NULL, &format, &flags, NULL, NULL, NULL, NULL);
  if (!driver_may_seek (self, format))
    return FALSE;

  g_atomic_int_set (&self->second.seek_seqnum, seqnum);
  const gboolean done =
      perform_seek (self, seek, (flags & GST_SEEK_FLAG_FLUSH) != 0);
  g_atomic_int_set (&self->seek_result, done);
  return done;
}
