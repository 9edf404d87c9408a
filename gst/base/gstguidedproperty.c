/* Implements set_property and get_property once for all elements. A property's
 * id is the offset of its field in the instance, which is unique and never 0.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedproperty.h"

/* Returns the size of a property's field. Booleans and enums are ints. */
static gsize
field_size (GType type)
{
  return type == G_TYPE_DOUBLE || type == G_TYPE_UINT64 ? sizeof (guint64)
                                                        : sizeof (gint);
}

/* A GValue holds an enum as a long, and each other type as the field does. */
static void
gst_guided_property_set (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GST_OBJECT_LOCK (object);
  if (G_IS_PARAM_SPEC_ENUM (pspec))
    G_STRUCT_MEMBER (gint, object, id) = g_value_get_enum (value);
  else
    memcpy (G_STRUCT_MEMBER_P (object, id), value->data,
        field_size (value->g_type));
  GST_OBJECT_UNLOCK (object);
}

static void
gst_guided_property_get (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GST_OBJECT_LOCK (object);
  if (G_IS_PARAM_SPEC_ENUM (pspec))
    g_value_set_enum (value, G_STRUCT_MEMBER (gint, object, id));
  else
    memcpy (value->data, G_STRUCT_MEMBER_P (object, id),
        field_size (value->g_type));
  GST_OBJECT_UNLOCK (object);
}

void
gst_guided_property_install (gpointer klass, gsize offset, GParamSpec *pspec)
{
  G_OBJECT_CLASS (klass)->set_property = gst_guided_property_set;
  G_OBJECT_CLASS (klass)->get_property = gst_guided_property_get;
  g_object_class_install_property (klass, offset, pspec);
  if (G_IS_PARAM_SPEC_ENUM (pspec))
    gst_type_mark_as_plugin_api (pspec->value_type, 0);
}
