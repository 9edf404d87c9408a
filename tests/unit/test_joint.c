/* The joint guided filter against its reference.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "harness.h"
#include "reference.h"

typedef struct {
  Clip *guide, *input;
  GfLayout output;
  GfJointSettings settings;
} Case;

static void
case_clear (Case *c)
{
  clip_free (c->guide);
  clip_free (c->input);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Case, case_clear)

static GfLayout
at_size (const GfLayout *like, int width, int height, gboolean alpha)
{
  GfLayout layout =
      layout_new (like->model, width, height, (int) g_bit_storage (like->max),
          like->planes[1].sub_x, like->planes[1].sub_y);

  if (alpha && like->model != GF_COLOR_GRAY)
    layout.planes[layout.n_planes++] = layout.planes[0];
  return layout;
}

static Clip *
random_clip (GRand *random, GfLayout layout, int length)
{
  Clip *clip = clip_new (&layout, length);

  clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
  return clip;
}

static int
smaller_side (GRand *random, int side)
{
  return g_rand_boolean (random) ? gf_div_up (side, (int) PICK (random, 2, 4))
                                 : g_rand_int_range (random, 1, side + 1);
}

static Case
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

static Clip *
run (const Case *c, guint n_threads)
{
  return clip_filter_pair (
      c->guide, c->input, &c->output, &gf_joint_class, &c->settings, n_threads);
}

static void
check (const Case *c)
{
  const GfJointSettings *s = &c->settings;
  g_autoptr (Clip) expected =
      reference_joint (c->guide, c->input, &c->output, s);
  g_autoptr (Clip) actual = run (c, 1);
  const double error = clip_difference (actual, expected);

  /* The reference keeps the input's luma to a quarter of its code value. */
  if (error > MAX (clip_tolerance (actual),
                  0.25 * c->output.max / c->input->layout.max))
    g_error ("off by %g: guide %d, %dx%d, max %d; input %d, %dx%d, max %d; "
             "output %d, radius %u, temporal %u, mode %d, subsample %u, "
             "epsilon %g",
        error, c->guide->layout.model, c->guide->planes[0].width,
        c->guide->planes[0].height, c->guide->layout.max,
        c->input->layout.model, c->input->planes[0].width,
        c->input->planes[0].height, c->input->layout.max, s->output, s->radius,
        s->temporal_radius, s->temporal_mode, s->subsample, s->epsilon);
}

static void
test_same_size (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 160; i++) {
    g_auto (Case) c = random_case (random, i % 3 == 0, FALSE);

    check (&c);
  }
}

/* A mean of the guide that falls halfway between two quarter codes may round
 * either way. A small epsilon would magnify that, as would a deeper output. */
static void
allow_for_rounded_means (Case *c)
{
  c->settings.epsilon = MAX (
      c->settings.epsilon, c->output.max > c->guide->layout.max ? 1 : 0.003);
}

static void
test_smaller_input (void)
{
  g_autoptr (GRand) random = test_random (2);

  for (int i = 0; i < 160; i++) {
    g_auto (Case) c = random_case (random, i % 3 == 0, i % 4 > 0);

    c.settings.subsample = i % 4 > 1 ? 1 : (guint) PICK (random, 2, 3, 4, 16);
    allow_for_rounded_means (&c);
    check (&c);
  }
}

static void
test_zero_epsilon_interpolates (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 60; i++) {
    g_auto (Case) c = random_case (random, i % 3 == 0, i % 4 > 0);

    c.settings.epsilon = 0;
    c.settings.subsample = 1 + i % 2;
    check (&c);
  }
}

static void
test_flat_stays_flat (void)
{
  g_autoptr (GRand) random = test_random (4);

  for (int i = 0; i < 300; i++) {
    g_auto (Case) c = random_case (random, GF_JOINT_FILTERED, i % 2);
    const double level =
        round (c.output.max * PICK (random, 0, 0.5, 1, 0.013 * (i % 70)));
    g_autoptr (Clip) flat = clip_new (&c.output, c.guide->length);

    if (i % 5 == 0)
      clip_fill (c.guide, 0);
    if (i % 7 == 0)
      c.settings.epsilon = 1e-30;
    c.settings.subsample = (guint) PICK (random, 1, 1, 3, 4);
    clip_fill (c.input, level);
    clip_fill (flat, level);

    g_autoptr (Clip) out = run (&c, 1);
    g_assert_cmpfloat (clip_difference (out, flat), ==, 0);
  }
}

static void
test_threads (void)
{
  g_autoptr (GRand) random = test_random (5);

  for (int i = 0; i < 80; i++) {
    g_auto (Case) c = random_case (random, i % 3 == 0, i % 2);

    c.settings.subsample = (guint) PICK (random, 1, 1, 1, 3);
    g_autoptr (Clip) one = run (&c, 1);
    g_autoptr (Clip) many = run (&c, (guint) PICK (random, 2, 3, 7));
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/joint/same-size", test_same_size);
  g_test_add_func ("/joint/smaller", test_smaller_input);
  g_test_add_func ("/joint/zero-epsilon", test_zero_epsilon_interpolates);
  g_test_add_func ("/joint/flat", test_flat_stays_flat);
  g_test_add_func ("/joint/threads", test_threads);
  return run_tests_on_tier ();
}
