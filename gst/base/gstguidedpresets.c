/* Implements GstPreset by adding a table of built-in presets to GStreamer's
 * preset files. guidedfilter and guideddenoise use it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpresets.h"

/* These are GStreamer's default methods, which work on preset files. */
static GstPresetInterface file_methods;

#define PRESETS_QUARK g_quark_from_static_string ("gst-guided-presets")

static const GstGuidedPreset *
presets_of (GstPreset *object)
{
  return g_type_get_qdata (G_OBJECT_TYPE (object), PRESETS_QUARK);
}

static const GstGuidedPreset *
find_preset (GstPreset *object, const gchar *name)
{
  for (const GstGuidedPreset *preset = presets_of (object); preset->name;
       preset++) {
    if (g_str_equal (name, preset->name))
      return preset;
  }
  return NULL;
}

static gchar **
get_preset_names (GstPreset *object)
{
  g_auto (GStrv) saved = file_methods.get_preset_names (object);
  g_autoptr (GStrvBuilder) names = g_strv_builder_new ();

  for (const GstGuidedPreset *preset = presets_of (object); preset->name;
       preset++)
    g_strv_builder_add (names, preset->name);
  for (gchar **name = saved; name && *name; name++) {
    if (!find_preset (object, *name))
      g_strv_builder_add (names, *name);
  }
  return g_strv_builder_end (names);
}

/* The table keeps each property's last value only, so that a running
 * element never sees one that is overridden. */
static gboolean
load_preset (GstPreset *object, const gchar *name)
{
  const GstGuidedPreset *preset = find_preset (object, name);

  if (file_methods.load_preset (object, name))
    return TRUE;
  if (!preset)
    return FALSE;

  g_autoptr (GHashTable) values =
      g_uri_parse_params (preset->values, -1, " ", G_URI_PARAMS_NONE, NULL);
  GHashTableIter iter;
  gpointer property, value;

  g_hash_table_iter_init (&iter, values);
  while (g_hash_table_iter_next (&iter, &property, &value))
    gst_util_set_object_arg (G_OBJECT (object), property, value);
  return TRUE;
}

static gboolean
get_meta (GstPreset *object, const gchar *name, const gchar *tag, gchar **value)
{
  const GstGuidedPreset *preset = find_preset (object, name);
  const gboolean found = file_methods.get_meta (object, name, tag, value);

  if (*value || !preset || !g_str_equal (tag, "comment"))
    return found;
  *value = g_strdup (preset->comment);
  return TRUE;
}

static void
init_interface (gpointer interface, gpointer data)
{
  GstPresetInterface *methods = interface;

  file_methods = *methods;
  methods->get_preset_names = get_preset_names;
  methods->load_preset = load_preset;
  methods->get_meta = get_meta;
}

void
gst_guided_presets_add (GType type, const GstGuidedPreset *presets)
{
  g_type_set_qdata (type, PRESETS_QUARK, (gpointer) presets);
  g_type_add_interface_static (type, GST_TYPE_PRESET,
      &(GInterfaceInfo){ .interface_init = init_interface });
}
