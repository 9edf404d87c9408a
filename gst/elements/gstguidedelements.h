/* Lists the plugin's elements for plugin.c, and defines the GObject boilerplate
 * that the files of this folder share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

#define GST_GUIDED_AUTHOR "The gst-guided authors"

#define GST_GUIDED_EACH_ELEMENT(F) \
  F (bilateralfilter)              \
  F (guideddehaze)                 \
  F (guideddenoise)                \
  F (guidedfilter)                 \
  F (guidedflow)                   \
  F (guidedjoint) F (guidedsegment) F (guidedstereo) F (guidedtonemap)

/* Defines the type @Name, a GstGuidedBaseFilter or GstGuidedBasePair whose
 * properties are the fields of @Settings. The file supplies
 * prefix_class_init(). The last argument is code for G_DEFINE_TYPE_WITH_CODE().
 */
#define GST_GUIDED_DEFINE_ELEMENT(element, Name, prefix, Base, Settings, ...) \
  typedef struct {                                                            \
    GstGuidedBase##Base parent;                                               \
    Settings settings;                                                        \
  } Name, Instance;                                                           \
  typedef GstGuidedBase##Base##Class Name##Class;                             \
  GType prefix##_get_type (void);                                             \
  G_DEFINE_TYPE_WITH_CODE (Name, prefix, GST_GUIDED_TYPE_##Base, __VA_ARGS__) \
  static void prefix##_init (Name *self)                                      \
  {                                                                           \
  }                                                                           \
  GST_ELEMENT_REGISTER_DEFINE (                                               \
      element, #element, GST_RANK_NONE, prefix##_get_type ())
#define GST_GUIDED_TYPE_Filter gst_guided_base_filter_get_type ()
#define GST_GUIDED_TYPE_Pair gst_guided_base_pair_get_type ()

/* That class_init uses these to name the filter that the element runs, and to
 * install a property for a field of the settings. */
#define GST_GUIDED_RUNNER_CLASS(filter)                                     \
  ((GstGuidedRunnerClass){ &(filter), G_STRUCT_OFFSET (Instance, settings), \
      sizeof ((Instance *) NULL)->settings })
#define GST_GUIDED_INSTALL(klass, field, pspec) \
  gst_guided_property_install (                 \
      klass, G_STRUCT_OFFSET (Instance, settings.field), pspec)

#define GST_GUIDED_DECLARE(element) GST_ELEMENT_REGISTER_DECLARE (element);
GST_GUIDED_EACH_ELEMENT (GST_GUIDED_DECLARE)
