/* Compares the joint guided filter with its brute-force reference, and checks
 * what must not change its output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "joining.h"
#include "reference.h"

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

/* Long rows of bytes under a colour guide take the colour kernels. */
static void
test_wide_rows (void)
{
  g_autoptr (GRand) random = test_random (8);

  for (int i = 0; i < 12; i++) {
    const GfLayout guide =
        layout_new (GF_COLOR_RGB, (int) PICK (random, 449, 512, 513, 600),
            g_rand_int_range (random, 1, 9), 8, 0, 0);
    const int length = g_rand_int_range (random, 1, 6);
    g_auto (Case)
        c = { .settings = { .subsample = 1, .temporal_radius = i % 3 } };

    c.output = i % 2 ? guide
                     : gf_layout_gray (&guide, guide.planes[0].width,
                           guide.planes[0].height, 255);
    c.guide = random_clip (random, guide, length);
    c.input = random_clip (random, c.output, length);
    c.settings.radius = (guint) PICK (random, 0, 1, 2, 8, 8, 17, 40, 128);
    c.settings.epsilon = pow (10, g_rand_double_range (random, -4, 0));
    assert_kernel_family (&gf_joint_class,
        &(GfFormats){ guide, c.output, c.output }, &c.settings, "color-i32");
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
    const double value =
        round (c.output.max * PICK (random, 0, 0.5, 1, 0.013 * (i % 70)));
    g_autoptr (Clip) flat = clip_new (&c.output, c.guide->length);

    if (i % 5 == 0)
      clip_fill (c.guide, 0);
    if (i % 7 == 0)
      c.settings.epsilon = 1e-30;
    c.settings.subsample = (guint) PICK (random, 1, 1, 3, 4);
    clip_fill (c.input, value);
    clip_fill (flat, value);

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
  g_test_add_func ("/joint/wide-rows", test_wide_rows);
  g_test_add_func ("/joint/smaller", test_smaller_input);
  g_test_add_func ("/joint/zero-epsilon", test_zero_epsilon_interpolates);
  g_test_add_func ("/joint/flat", test_flat_stays_flat);
  g_test_add_func ("/joint/threads", test_threads);
  return run_tests_on_tier ();
}
