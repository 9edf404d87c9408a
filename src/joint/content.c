/* Chooses the filter that guidedjoint runs, by whether its second input holds a
 * picture, a mask or a depth map, and passes each call on to it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "content.h"

typedef struct {
  GfFilter parent;
  GfJointContent content;
  GfFilter *child;
} Content;

static const GfFilterClass *
class_for (const GfFilter *filter, const GfJointSettings *settings)
{
  if (settings->content == GF_JOINT_PICTURE || filter->second.n_planes == 0)
    return &gf_joint_class;
  return settings->content == GF_JOINT_MASK ? &gf_mask_class : &gf_depth_class;
}

/* Until a mask or a depth map arrives, the plain filter writes a blank output.
 * It must then have no delay, like the filter that it stands in for. */
static GfJointSettings
child_settings (const GfFilter *filter, const GfJointSettings *settings)
{
  GfJointSettings result = *settings;

  if (settings->content != GF_JOINT_PICTURE && filter->second.n_planes == 0)
    result.temporal_radius = 0;
  return result;
}

static void
content_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Content *self = (Content *) filter;
  const GfJointSettings settings = child_settings (filter, data);

  self->content = settings.content;
  self->child = gf_filter_add_child (filter, class_for (filter, &settings),
      &(GfFormats){ filter->layout, filter->second, filter->output }, &settings,
      arena);
}

static gboolean
content_accepts (const GfFilter *filter, gconstpointer data)
{
  const Content *self = (const Content *) filter;
  const GfJointSettings settings = child_settings (filter, data);

  return settings.content == self->content &&
      self->child->klass->accepts (self->child, &settings);
}

static void
content_step (GfFilter *filter, const GfStep *step)
{
  gf_filter_step_child (
      ((Content *) filter)->child, step, step->settings, step->in, step->out);
}

static int
content_delay (gconstpointer data)
{
  const GfJointSettings *settings = data;

  return settings->content == GF_JOINT_PICTURE ? gf_joint_class.delay (data)
                                               : 0;
}

static void
content_describe (const GfFilter *filter, GString *text)
{
  const GfFilter *child = ((const Content *) filter)->child;

  if (child->klass->describe)
    child->klass->describe (child, text);
  else
    g_string_append (
        text, child->klass == &gf_mask_class ? "mask" : "depth map");
}

const GfFilterClass gf_content_class = {
  .size = sizeof (Content),
  .init = content_init,
  .accepts = content_accepts,
  .step = content_step,
  .delay = content_delay,
  .describe = content_describe,
};
