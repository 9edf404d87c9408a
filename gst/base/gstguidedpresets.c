/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpresets.h"

#include "guided/guided.h"

typedef struct {
  const char *name, *comment;
  guint radius, temporal_radius;
  gdouble epsilon, chroma_epsilon, detail;
} Preset;

static const Preset presets[] = {
  { "denoise-light", "For noise of about 5 levels in 255", 1, 1, 0.0012, 0.003,
      0 },
  { "denoise-strong", "For noise of about 15 levels in 255", 1, 1, 0.017, 0.05,
      0 },
  { "detail-enhancement", "Triples fine texture and keeps edges clean", 16, 0,
      0.01, 0, 3 },
  { "skin-smoothing", "Evens out skin and keeps some of its texture", 8, 0,
      0.002, 0.0003, 0.3 },
};

/* GStreamer's own methods, which work on files. */
static GstPresetInterface stock;

static const Preset *
find_preset (const gchar *name)
{
  for (gsize i = 0; i < G_N_ELEMENTS (presets); i++) {
    if (g_str_equal (name, presets[i].name))
      return &presets[i];
  }
  return NULL;
}

static gchar **
get_preset_names (GstPreset *object)
{
  g_auto (GStrv) saved = stock.get_preset_names (object);
  g_autoptr (GStrvBuilder) names = g_strv_builder_new ();

  for (gsize i = 0; i < G_N_ELEMENTS (presets); i++)
    g_strv_builder_add (names, presets[i].name);
  for (gchar **name = saved; name && *name; name++) {
    if (!find_preset (*name))
      g_strv_builder_add (names, *name);
  }
  return g_strv_builder_end (names);
}

static gboolean
load_preset (GstPreset *object, const gchar *name)
{
  const Preset *preset = find_preset (name);

  if (stock.load_preset (object, name))
    return TRUE;
  if (preset)
    g_object_set (object, "radius", preset->radius, "temporal-radius",
        preset->temporal_radius, "epsilon", preset->epsilon, "chroma-epsilon",
        preset->chroma_epsilon, "detail", preset->detail, "guide",
        GF_GUIDE_SELF, "subsample", 1, NULL);
  return preset != NULL;
}

static gboolean
get_meta (GstPreset *object, const gchar *name, const gchar *tag, gchar **value)
{
  const Preset *preset = find_preset (name);
  const gboolean found = stock.get_meta (object, name, tag, value);

  if (*value || !preset || !g_str_equal (tag, "comment"))
    return found;
  *value = g_strdup (preset->comment);
  return TRUE;
}

static void
init_interface (gpointer interface, gpointer data)
{
  GstPresetInterface *methods = interface;

  stock = *methods;
  methods->get_preset_names = get_preset_names;
  methods->load_preset = load_preset;
  methods->get_meta = get_meta;
}

void
gst_guided_presets_add (GType type)
{
  g_type_add_interface_static (type, GST_TYPE_PRESET,
      &(GInterfaceInfo){ .interface_init = init_interface });
}
