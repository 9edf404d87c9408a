/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpaircaps.h"

#include "base/gstguidedallocator.h"

/* The frame in use, and the two that a live GstAggregator queues. */
#define HELD_BUFFERS 3

#define F(name) GST_VIDEO_FORMAT_##name

GstGuidedOutputs
gst_guided_alpha_outputs (const GstVideoInfo *picture)
{
  GstGuidedOutputs outputs = {
    { F (RGBA), F (BGRA), F (ARGB), F (ABGR), F (ARGB64) }, picture
  };

  if (GST_VIDEO_INFO_IS_YUV (picture) && picture->finfo->h_sub[1])
    outputs = (GstGuidedOutputs){ { F (A420), F (AYUV) }, picture };
  else if (GST_VIDEO_INFO_IS_YUV (picture))
    outputs = (GstGuidedOutputs){ { F (AYUV), F (A420) }, picture };
  else if (picture->finfo->depth[0] > 8)
    outputs = (GstGuidedOutputs){
      { F (ARGB64), F (RGBA), F (BGRA), F (ARGB), F (ABGR) }, picture
    };

  for (int i = 1; outputs.formats[i]; i++) {
    if (outputs.formats[i] == GST_VIDEO_INFO_FORMAT (picture)) {
      outputs.formats[i] = outputs.formats[0];
      outputs.formats[0] = GST_VIDEO_INFO_FORMAT (picture);
    }
  }
  return outputs;
}

static GstCaps *
caps_in_format (const GstVideoInfo *driver, GstVideoFormat format,
    const GstVideoInfo *colors)
{
  GstVideoInfo info;

  if (!gst_video_info_set_interlaced_format (
          &info, format, driver->interlace_mode, driver->width, driver->height))
    return gst_caps_new_empty ();
  info.fps_n = driver->fps_n;
  info.fps_d = driver->fps_d;
  info.par_n = driver->par_n;
  info.par_d = driver->par_d;
  GST_VIDEO_INFO_FIELD_ORDER (&info) = GST_VIDEO_INFO_FIELD_ORDER (driver);
  if (colors &&
      GST_VIDEO_INFO_IS_GRAY (colors) == GST_VIDEO_INFO_IS_GRAY (&info)) {
    info.colorimetry = colors->colorimetry;
    info.chroma_site = colors->chroma_site;
  }
  return gst_video_info_to_caps (&info);
}

GstCaps *
gst_guided_pair_output_caps (
    const GstVideoInfo *driver, const GstGuidedOutputs *outputs)
{
  GstCaps *caps = gst_caps_new_empty ();

  for (int i = 0; outputs->formats[i]; i++)
    gst_caps_append (
        caps, caps_in_format (driver, outputs->formats[i], outputs->colors));
  if (outputs->formats[0])
    return caps;

  gst_caps_append (caps, caps_in_format (driver, F (GRAY8), NULL));

  GstStructure *any = gst_structure_copy (gst_caps_get_structure (caps, 0));
  gst_structure_remove_fields (
      any, "format", "colorimetry", "chroma-site", NULL);
  gst_caps_append_structure (caps, any);
  return caps;
}

static void
copy_field (GstStructure *to, const GstStructure *from, const char *field)
{
  const GValue *value = gst_structure_get_value (from, field);

  if (value)
    gst_structure_set_value (to, field, value);
}

static gboolean
allows_one_of (const GValue *formats, const GstGuidedOutputs *outputs)
{
  gboolean allowed = !formats || !outputs->formats[0];

  for (int i = 0; !allowed && outputs->formats[i]; i++) {
    g_auto (GValue) name = G_VALUE_INIT;

    g_value_set_static_string (g_value_init (&name, G_TYPE_STRING),
        gst_video_format_to_string (outputs->formats[i]));
    allowed = gst_value_intersect (NULL, formats, &name);
  }
  return allowed;
}

/* The driver's caps from which some output fits @downstream. */
static GstStructure *
driver_structure (const GstGuidedBasePairClass *klass, gconstpointer settings,
    const GstStructure *own, const GstStructure *downstream)
{
  const GValue *formats = gst_structure_get_value (own, "format");
  GstStructure *result = gst_structure_new_empty ("video/x-raw");
  GValue usable = G_VALUE_INIT;

  gst_value_list_init (&usable, 0);
  for (guint i = 0; i < gst_value_list_get_size (formats); i++) {
    const GValue *format = gst_value_list_get_value (formats, i);
    GstVideoInfo info;

    gst_video_info_set_format (&info,
        gst_video_format_from_string (g_value_get_string (format)), 16, 16);

    const GstGuidedOutputs outputs = klass->get_outputs (settings, &info, NULL);
    if (allows_one_of (
            gst_structure_get_value (downstream, "format"), &outputs))
      gst_value_list_append_value (&usable, format);
  }
  gst_structure_take_value (result, "format", &usable);
  copy_field (result, downstream, "width");
  copy_field (result, downstream, "height");
  copy_field (result, downstream, "framerate");
  return result;
}

static GstStructure *
second_structure (const GstGuidedBasePairClass *klass, gconstpointer settings,
    const GstStructure *downstream)
{
  GstStructure *result = gst_structure_new_empty ("video/x-raw");

  if (klass->follows_second && klass->follows_second (settings))
    copy_field (result, downstream, "format");
  return result;
}

void
gst_guided_pair_query_caps (
    GstGuidedBasePair *self, GstAggregatorPad *pad, GstQuery *query)
{
  const GstGuidedBasePairClass *klass =
      (GstGuidedBasePairClass *) G_OBJECT_GET_CLASS (self);
  GstPad *srcpad = GST_AGGREGATOR_SRC_PAD (self);
  g_autoptr (GstCaps) own = gst_pad_get_pad_template_caps (GST_PAD (pad));
  g_autoptr (GstCaps) outputs = gst_pad_get_pad_template_caps (srcpad);
  g_autoptr (GstCaps) downstream = gst_pad_peer_query_caps (srcpad, outputs);
  g_autoptr (GstCaps) allowed = gst_caps_new_empty ();
  GstCaps *filter;

  GST_OBJECT_LOCK (self);
  g_autofree gpointer settings =
      g_memdup2 (G_STRUCT_MEMBER_P (self, klass->runner.settings_offset),
          klass->runner.settings_size);
  GST_OBJECT_UNLOCK (self);

  for (guint i = 0; i < gst_caps_get_size (downstream); i++) {
    const GstStructure *wanted = gst_caps_get_structure (downstream, i);

    gst_caps_append_structure (allowed,
        pad == self->driver ? driver_structure (klass, settings,
                                  gst_caps_get_structure (own, 0), wanted)
                            : second_structure (klass, settings, wanted));
  }

  g_autoptr (GstCaps) possible =
      gst_caps_intersect_full (allowed, own, GST_CAPS_INTERSECT_FIRST);
  gst_query_parse_caps (query, &filter);
  g_autoptr (GstCaps) result = gst_caps_intersect_full (
      filter ? filter : possible, possible, GST_CAPS_INTERSECT_FIRST);
  gst_query_set_caps_result (query, result);
}

gboolean
gst_guided_pair_propose_allocation (GstGuidedBasePair *self, GstQuery *query)
{
  GstVideoInfo info;
  GstCaps *caps;

  gst_query_parse_allocation (query, &caps, NULL);
  if (!caps || !gst_video_info_from_caps (&info, caps))
    return FALSE;
  gst_guided_allocator_propose (query, GST_ELEMENT (self));
  gst_query_add_allocation_pool (query, NULL, info.size, HELD_BUFFERS, 0);
  gst_query_add_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL);
  return TRUE;
}

static gboolean
configure_pool (
    GstBufferPool *pool, GstQuery *query, guint size, guint min, guint max)
{
  GstStructure *config = gst_buffer_pool_get_config (pool);
  g_autoptr (GstAllocator) allocator = NULL;
  GstAllocationParams params;
  GstCaps *caps;

  gst_query_parse_allocation (query, &caps, NULL);
  gst_query_parse_nth_allocation_param (query, 0, &allocator, &params);
  gst_buffer_pool_config_set_params (config, caps, size, min, max);
  gst_buffer_pool_config_set_allocator (config, allocator, &params);
  if (gst_query_find_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL))
    gst_buffer_pool_config_add_option (
        config, GST_BUFFER_POOL_OPTION_VIDEO_META);
  return gst_buffer_pool_set_config (pool, config);
}

/* Downstream's pool if it will do, or else a plain one. */
gboolean
gst_guided_pair_decide_allocation (GstAggregator *aggregator, GstQuery *query)
{
  const guint frame_size = GST_GUIDED_BASE_PAIR (aggregator)->out_info.size;
  g_autoptr (GstBufferPool) pool = NULL;
  guint size, min, max;

  gst_guided_allocator_offer (query);
  if (gst_query_get_n_allocation_pools (query) == 0)
    gst_query_add_allocation_pool (query, NULL, 0, 0, 0);
  gst_query_parse_nth_allocation_pool (query, 0, &pool, &size, &min, &max);
  size = MAX (size, frame_size);

  if (!pool || !configure_pool (pool, query, size, min, max)) {
    gst_clear_object (&pool);
    pool = gst_video_buffer_pool_new ();
    if (!configure_pool (pool, query, size, min, max))
      return FALSE;
  }
  gst_query_set_nth_allocation_pool (query, 0, pool, size, min, max);
  return TRUE;
}
