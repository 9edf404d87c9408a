/* Makes random inputs and settings for test_joint.c and test_content.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "harness.h"
#include "joint/content.h"

typedef struct {
  Clip *guide, *input;
  GfLayout output;
  GfJointSettings settings;
} Case;

static inline void
case_clear (Case *c)
{
  clip_free (c->guide);
  clip_free (c->input);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Case, case_clear)

static inline GfLayout
at_size (const GfLayout *like, int width, int height, gboolean alpha)
{
  GfLayout layout =
      layout_new (like->model, width, height, (int) g_bit_storage (like->max),
          like->planes[1].sub_x, like->planes[1].sub_y);

  if (alpha && like->model != GF_COLOR_GRAY)
    layout.planes[layout.n_planes++] = layout.planes[0];
  return layout;
}

static inline Clip *
random_clip (GRand *random, GfLayout layout, int length)
{
  Clip *clip = clip_new (&layout, length);

  clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
  return clip;
}

static inline int
smaller_side (GRand *random, int side)
{
  return g_rand_boolean (random) ? gf_div_up (side, (int) PICK (random, 2, 4))
                                 : g_rand_int_range (random, 1, side + 1);
}

static inline Case
random_case (GRand *random, GfJointOutput output, gboolean smaller)
{
  const GfLayout guide = random_layout (random, 70, 24);
  const GfLayout kind = random_layout (random, 1, 1);
  const int width = guide.planes[0].width, height = guide.planes[0].height;
  const int input_width = smaller ? smaller_side (random, width) : width;
  const int input_height = smaller ? smaller_side (random, height) : height;
  const int length = g_rand_int_range (random, 1, 7);
  const gboolean alpha = PICK (random, 0, 0, 1) > 0;
  Case c = { .settings = { .subsample = 1, .output = output } };

  c.guide = random_clip (random, guide, length);
  c.input = random_clip (
      random, at_size (&kind, input_width, input_height, alpha), length);
  c.output = at_size (&kind, width, height, alpha);
  if (output == GF_JOINT_ALPHA) {
    const gboolean yuv = guide.model == GF_COLOR_YUV;
    const int sub = g_rand_boolean (random);
    const GfLayout holder = layout_new (yuv ? GF_COLOR_YUV : GF_COLOR_RGB, 1, 1,
        !yuv && guide.max == G_MAXUINT16 ? 16 : 8, sub, sub);

    c.output = at_size (&holder, width, height, TRUE);
  }

  c.settings.radius = (guint) PICK (random, 0, 1, 2, 3, 4, 8, 8, 17, 128);
  c.settings.temporal_radius = (guint) PICK (random, 0, 0, 1, 1, 2, 15);
  c.settings.temporal_mode = g_rand_int_range (random, 0, 2);
  c.settings.epsilon = pow (10, g_rand_double_range (random, -6, 0));
  return c;
}

static inline Clip *
run (const Case *c, guint n_threads)
{
  return clip_filter_pair (c->guide, c->input, &c->output, &gf_content_class,
      &c->settings, n_threads);
}
