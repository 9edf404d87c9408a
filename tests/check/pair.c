/* Wraps a two-input element in a bin with two queues, and gives the tests a
 * GstHarness for each input.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pair.h"

static void
add_queue (GstElement *bin, GstPad *pad, const char *name)
{
  GstElement *queue =
      gst_element_factory_make_full ("queue", "max-size-buffers", 0,
          "max-size-bytes", 0, "max-size-time", (guint64) 0, NULL);

  gst_bin_add (GST_BIN (bin), queue);
  assert_equals_int (gst_pad_link (queue->srcpads->data, pad), GST_PAD_LINK_OK);
  gst_element_add_pad (bin, gst_ghost_pad_new (name, queue->sinkpads->data));
}

static GstHarness *
add_harness (GstElement *bin, const char *sink, const char *src)
{
  GstHarness *harness = gst_harness_new_with_element (bin, sink, src);

  gst_harness_set_live (harness, FALSE);
  return harness;
}

Pair
pair_new (const char *description, const GstVideoInfo *info,
    const GstVideoInfo *second_info)
{
  g_autoptr (GstElement) bin = gst_object_ref_sink (gst_bin_new (NULL));
  g_autoptr (GstBus) bus = gst_bus_new ();
  Pair pair = { gst_parse_launch (description, NULL), NULL, NULL };

  gst_element_set_bus (bin, bus);
  gst_bin_add (GST_BIN (bin), pair.element);
  gst_element_add_pad (
      bin, gst_ghost_pad_new ("src", pair.element->srcpads->data));
  add_queue (bin, pair.element->sinkpads->data, "main");
  if (second_info)
    add_queue (bin, pair.element->sinkpads->next->data, "second");

  pair.main = add_harness (bin, "main", "src");
  if (second_info) {
    pair.second = add_harness (bin, "second", NULL);
    gst_harness_set_src_caps (
        pair.second, gst_video_info_to_caps (second_info));
  }
  gst_harness_set_src_caps (pair.main, gst_video_info_to_caps (info));
  return pair;
}

void
pair_teardown (Pair *pair)
{
  gst_element_set_state (pair->main->element, GST_STATE_NULL);
  g_clear_pointer (&pair->second, gst_harness_teardown);
  g_clear_pointer (&pair->main, video_teardown);
}

Clip *
pair_pull (Pair *pair, GstVideoInfo *out_info)
{
  GstVideoInfo info;

  video_await_event (pair->main, GST_EVENT_EOS);

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pair->main->sinkpad);
  fail_unless (caps && gst_video_info_from_caps (&info, caps));
  if (out_info)
    *out_info = info;
  return video_pull (pair->main, &info);
}

Clip *
pair_filter (const char *description, const GstVideoInfo *info,
    const Clip *clip, const GstVideoInfo *second_info, const Clip *second,
    GstVideoInfo *out_info)
{
  Pair pair = pair_new (description, info, second_info);

  if (second_info) {
    video_push (pair.second, second_info, second, 0, second->length);
    fail_unless (gst_harness_push_event (pair.second, gst_event_new_eos ()));
  }
  video_push (pair.main, info, clip, 0, clip->length);
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));

  Clip *out = pair_pull (&pair, out_info);
  fail_unless (out->length == clip->length);
  pair_teardown (&pair);
  return out;
}
