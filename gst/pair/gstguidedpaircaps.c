/* Translates caps between the inputs and the output of a two-input element, for
 * its caps queries and its negotiation.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpaircaps.h"

#include "base/gstguidedformat.h"

#define F(name) GST_VIDEO_FORMAT_##name

GstGuidedOutputs
gst_guided_alpha_outputs (const GstVideoInfo *info)
{
  const GstVideoFormat own = GST_VIDEO_INFO_FORMAT (info);
  const gboolean has_alpha = GST_VIDEO_INFO_HAS_ALPHA (info);
  const GstVideoFormat yuv = info->finfo->h_sub[1] ? F (A420) : F (AYUV);
  const GstVideoFormat rgb = info->finfo->depth[0] > 8 ? F (ARGB64) : F (RGBA);

  /* The closest format comes first. It does no harm to list a format twice. */
  if (GST_VIDEO_INFO_IS_YUV (info))
    return (GstGuidedOutputs){ { yuv, F (A420), F (AYUV) }, info };
  return (GstGuidedOutputs){ { has_alpha ? own : rgb, rgb, F (RGBA), F (BGRA),
                                 F (ARGB), F (ABGR), F (ARGB64) },
    info };
}

static void
copy_field (GstStructure *to, const GstStructure *from, const char *field)
{
  const GValue *value = gst_structure_get_value (from, field);

  if (value)
    gst_structure_set_value (to, field, value);
}

/* Returns @main_caps in another @format, with the colorimetry of @colors if
 * that is not NULL. An unknown @format gives caps that allow any. */
static GstStructure *
in_format (
    const GstCaps *main_caps, GstVideoFormat format, const GstVideoInfo *colors)
{
  GstStructure *result =
      gst_structure_copy (gst_caps_get_structure (main_caps, 0));
  GstVideoInfo own, info;

  gst_structure_remove_fields (
      result, "format", "colorimetry", "chroma-site", NULL);
  if (!format || !gst_video_info_from_caps (&own, main_caps) ||
      !gst_video_info_set_format (&info, format, own.width, own.height))
    return result;
  if (colors &&
      GST_VIDEO_INFO_IS_GRAY (colors) == GST_VIDEO_INFO_IS_GRAY (&info)) {
    info.colorimetry = colors->colorimetry;
    info.chroma_site = colors->chroma_site;
  } else if (colors && gst_guided_layout (colors).limited_range) {
    info.colorimetry.range = GST_VIDEO_COLOR_RANGE_16_235;
  }

  /* This also states the defaults of fields that the main input omits. */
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
    const GstCaps *main_caps, const GstGuidedOutputs *outputs)
{
  GstCaps *caps = gst_caps_new_empty ();

  for (int i = 0; outputs->formats[i]; i++)
    gst_caps_append_structure (
        caps, in_format (main_caps, outputs->formats[i], outputs->colors));
  if (!outputs->formats[0]) {
    gst_caps_append_structure (caps, in_format (main_caps, F (GRAY8), NULL));
    gst_caps_append_structure (caps, in_format (main_caps, F (UNKNOWN), NULL));
  }
  return caps;
}

/* Returns whether the caps field @formats, which may be NULL, fits @outputs. */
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

static gboolean
keeps_colors_of (const GstGuidedOutputs *outputs, const GstVideoInfo *input)
{
  return outputs->colors == input &&
      GST_VIDEO_INFO_IS_GRAY (input) ==
      GST_VIDEO_FORMAT_INFO_IS_GRAY (
          gst_video_format_get_info (outputs->formats[0]));
}

/* Appends the main input's caps from which some output fits @downstream.
 * Downstream's colorimetry and chroma siting constrain only those of our @own
 * formats that pass theirs on to the output. */
static void
add_main_caps (GstCaps *caps, GstGuidedOutputsFunc get_outputs,
    gconstpointer settings, const GstStructure *own,
    const GstStructure *downstream)
{
  const GValue *formats = gst_structure_get_value (own, "format");
  const gboolean names_colors =
      gst_structure_has_field (downstream, "colorimetry") ||
      gst_structure_has_field (downstream, "chroma-site");
  GValue constrained = G_VALUE_INIT, unconstrained = G_VALUE_INIT;

  gst_value_list_init (&constrained, 0);
  gst_value_list_init (&unconstrained, 0);
  for (guint i = 0; i < gst_value_list_get_size (formats); i++) {
    const GValue *format = gst_value_list_get_value (formats, i);
    GstVideoInfo info;

    gst_video_info_set_format (&info,
        gst_video_format_from_string (g_value_get_string (format)), 16, 16);

    const GstGuidedOutputs outputs = get_outputs (settings, &info, NULL);
    if (allows_one_of (
            gst_structure_get_value (downstream, "format"), &outputs))
      gst_value_list_append_value (
          names_colors && keeps_colors_of (&outputs, &info) ? &constrained
                                                            : &unconstrained,
          format);
  }

  GstStructure *with_colors = gst_structure_copy (downstream);
  GstStructure *without = gst_structure_copy (downstream);
  gst_structure_take_value (with_colors, "format", &constrained);
  gst_structure_take_value (without, "format", &unconstrained);
  gst_structure_remove_fields (without, "colorimetry", "chroma-site", NULL);
  gst_caps_append_structure (caps, with_colors);
  gst_caps_append_structure (caps, without);
}

/* Appends the second input's caps that fit @downstream, which constrains them
 * only if the output has that input's format. */
static void
add_second_caps (GstCaps *caps, GstGuidedOutputsFunc get_outputs,
    gconstpointer settings, const GstStructure *downstream)
{
  GstStructure *result = gst_structure_new_empty ("video/x-raw");
  GstVideoInfo any;

  gst_video_info_set_format (&any, F (GRAY8), 16, 16);
  if (!get_outputs (settings, &any, NULL).formats[0]) {
    copy_field (result, downstream, "format");
    copy_field (result, downstream, "colorimetry");
    copy_field (result, downstream, "chroma-site");
  }
  gst_caps_append_structure (caps, result);
}

static GstCaps *
downstream_caps (GstPad *srcpad)
{
  g_autoptr (GstCaps) own = gst_pad_get_pad_template_caps (srcpad);

  return gst_pad_peer_query_caps (srcpad, own);
}

/* Returns an output whose colorimetry has another name than in @offered, or
 * NULL. One colorimetry can have several names: for RGB, "bt709" is "2:1:5:1".
 * An output that keeps no input's colours can have any, and prefers full range.
 */
static GstCaps *
choose_colorimetry (
    const GstCaps *offered, GstCaps *downstream, gboolean keeps_colors)
{
  g_autoptr (GstCaps) first = gst_caps_fixate (gst_caps_copy (offered));
  g_autoptr (GstCaps) unnamed = gst_caps_copy (offered);
  GstCaps *fallback = NULL;
  GstVideoInfo own, info;

  if (!gst_video_info_from_caps (&own, first))
    return NULL;
  for (guint i = 0; i < gst_caps_get_size (unnamed); i++)
    gst_structure_remove_field (
        gst_caps_get_structure (unnamed, i), "colorimetry");

  g_autoptr (GstCaps) choices = gst_caps_normalize (
      gst_caps_intersect_full (unnamed, downstream, GST_CAPS_INTERSECT_FIRST));
  for (guint i = 0; i < gst_caps_get_size (choices); i++) {
    g_autoptr (GstCaps) choice =
        gst_caps_fixate (gst_caps_copy_nth (choices, i));

    if (!gst_video_info_from_caps (&info, choice))
      continue;
    if (keeps_colors ? gst_video_colorimetry_is_equal (
                           &info.colorimetry, &own.colorimetry)
                     : !gst_guided_layout (&info).limited_range) {
      gst_clear_caps (&fallback);
      return g_steal_pointer (&choice);
    }
    if (!keeps_colors && !fallback)
      fallback = g_steal_pointer (&choice);
  }
  return fallback;
}

GstCaps *
gst_guided_pair_choose_output (
    GstPad *srcpad, GstCaps *offered, gboolean keeps_colors)
{
  g_autoptr (GstCaps) downstream = downstream_caps (srcpad);
  g_autoptr (GstCaps) common =
      gst_caps_intersect_full (offered, downstream, GST_CAPS_INTERSECT_FIRST);

  return gst_caps_is_empty (common)
      ? choose_colorimetry (offered, downstream, keeps_colors)
      : gst_caps_fixate (g_steal_pointer (&common));
}

void
gst_guided_pair_query_caps (GstGuidedOutputsFunc get_outputs,
    gconstpointer settings, GstPad *pad, gboolean is_main, GstPad *srcpad,
    GstQuery *query)
{
  g_autoptr (GstCaps) own = gst_pad_get_pad_template_caps (pad);
  g_autoptr (GstCaps) downstream = downstream_caps (srcpad);
  g_autoptr (GstCaps) allowed = gst_caps_new_empty ();
  GstCaps *filter;

  for (guint i = 0; i < gst_caps_get_size (downstream); i++) {
    const GstStructure *wanted = gst_caps_get_structure (downstream, i);

    if (is_main)
      add_main_caps (allowed, get_outputs, settings,
          gst_caps_get_structure (own, 0), wanted);
    else
      add_second_caps (allowed, get_outputs, settings, wanted);
  }

  g_autoptr (GstCaps) possible =
      gst_caps_intersect_full (allowed, own, GST_CAPS_INTERSECT_FIRST);
  gst_query_parse_caps (query, &filter);
  g_autoptr (GstCaps) result = gst_caps_intersect_full (
      filter ? filter : possible, possible, GST_CAPS_INTERSECT_FIRST);
  gst_query_set_caps_result (query, result);
}
