/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpaircaps.h"

#include "base/gstguidedframe.h"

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

  if (GST_VIDEO_INFO_FORMAT (picture) == F (RGBA64_LE) ||
      GST_VIDEO_INFO_FORMAT (picture) == F (RGBA64_BE))
    outputs = (GstGuidedOutputs){ { GST_VIDEO_INFO_FORMAT (picture), F (ARGB64),
                                      F (RGBA), F (BGRA), F (ARGB), F (ABGR) },
      picture };

  for (int i = 1; outputs.formats[i]; i++) {
    if (outputs.formats[i] == GST_VIDEO_INFO_FORMAT (picture)) {
      outputs.formats[i] = outputs.formats[0];
      outputs.formats[0] = GST_VIDEO_INFO_FORMAT (picture);
    }
  }
  return outputs;
}

static void
copy_field (GstStructure *to, const GstStructure *from, const char *field)
{
  const GValue *value = gst_structure_get_value (from, field);

  if (value)
    gst_structure_set_value (to, field, value);
}

/* Only the format, and the fields that describe it, differ from the driver's.
 */
static GstStructure *
in_format (
    const GstCaps *driver, GstVideoFormat format, const GstVideoInfo *colors)
{
  GstStructure *result =
      gst_structure_copy (gst_caps_get_structure (driver, 0));
  GstVideoInfo own, info;

  gst_structure_remove_fields (
      result, "format", "colorimetry", "chroma-site", NULL);
  if (!format || !gst_video_info_from_caps (&own, driver) ||
      !gst_video_info_set_format (&info, format, own.width, own.height))
    return result;
  if (colors &&
      GST_VIDEO_INFO_IS_GRAY (colors) == GST_VIDEO_INFO_IS_GRAY (&info)) {
    info.colorimetry = colors->colorimetry;
    info.chroma_site = colors->chroma_site;
  } else if (colors && gst_guided_layout (colors).limited_range) {
    info.colorimetry.range = GST_VIDEO_COLOR_RANGE_16_235;
  }

  /* This also states the defaults of fields that the driver leaves out. */
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  const GstStructure *stated = gst_caps_get_structure (caps, 0);
  for (int i = 0; i < gst_structure_n_fields (stated); i++) {
    const char *field = gst_structure_nth_field_name (stated, i);

    if (!gst_structure_has_field (result, field))
      copy_field (result, stated, field);
  }
  return result;
}

GstCaps *
gst_guided_pair_output_caps (
    const GstCaps *driver, const GstGuidedOutputs *outputs)
{
  GstCaps *caps = gst_caps_new_empty ();

  for (int i = 0; outputs->formats[i]; i++)
    gst_caps_append_structure (
        caps, in_format (driver, outputs->formats[i], outputs->colors));
  if (!outputs->formats[0]) {
    gst_caps_append_structure (caps, in_format (driver, F (GRAY8), NULL));
    gst_caps_append_structure (caps, in_format (driver, F (UNKNOWN), NULL));
  }
  return caps;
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
driver_structure (const GstGuidedPairFormats *rules, gconstpointer settings,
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

    const GstGuidedOutputs outputs = rules->get_outputs (settings, &info, NULL);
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

/* The second query is for our own elements downstream, which answer the first
 * with their first formats alone. */
GstCaps *
gst_guided_pair_downstream_caps (GstPad *srcpad)
{
  g_autoptr (GstCaps) own = gst_pad_get_pad_template_caps (srcpad);
  g_autoptr (GstCaps) preferred = gst_pad_peer_query_caps (srcpad, own);
  g_autoptr (GstCaps) all = gst_pad_peer_query_caps (srcpad, NULL);

  return gst_caps_merge (g_steal_pointer (&preferred),
      gst_caps_intersect_full (own, all, GST_CAPS_INTERSECT_FIRST));
}

void
gst_guided_pair_query_caps (const GstGuidedPairFormats *rules,
    gconstpointer settings, GstPad *pad, gboolean is_driver, GstPad *srcpad,
    GstQuery *query)
{
  g_autoptr (GstCaps) own = gst_pad_get_pad_template_caps (pad);
  g_autoptr (GstCaps) downstream = gst_guided_pair_downstream_caps (srcpad);
  g_autoptr (GstCaps) allowed = gst_caps_new_empty ();
  GstCaps *filter;

  for (guint i = 0; i < gst_caps_get_size (downstream); i++) {
    const GstStructure *wanted = gst_caps_get_structure (downstream, i);
    GstStructure *input = is_driver
        ? driver_structure (
              rules, settings, gst_caps_get_structure (own, 0), wanted)
        : gst_structure_new_empty ("video/x-raw");

    if (!is_driver && rules->keeps_follower && rules->keeps_follower (settings))
      copy_field (input, wanted, "format");
    gst_caps_append_structure (allowed, input);
  }

  g_autoptr (GstCaps) possible =
      gst_caps_intersect_full (allowed, own, GST_CAPS_INTERSECT_FIRST);
  gst_query_parse_caps (query, &filter);
  g_autoptr (GstCaps) result = gst_caps_intersect_full (
      filter ? filter : possible, possible, GST_CAPS_INTERSECT_FIRST);
  gst_query_set_caps_result (query, result);
  gst_guided_prefer_first_formats (query);
}
