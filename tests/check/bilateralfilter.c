/* Compares bilateralfilter's output with the reference, in every format.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

#define ELEMENT \
  "bilateralfilter radius=3 sigma-spatial=2 sigma-range=0.1 n-threads=3"
static const GfBilateralSettings settings = { 3, 2, 0.1 };

GST_START_TEST (test_formats)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 71, 9);
    g_autoptr (Clip) clip = video_clip (&info, 3, PATTERN_SCENE);
    g_autoptr (Clip) expected = reference_bilateral (clip, &settings);
    g_autoptr (Clip) out = video_filter (ELEMENT, &info, clip);
    g_autoptr (Clip) same =
        video_filter ("bilateralfilter sigma-range=0", &info, clip);

    assert_clips_match (out, expected);
    if (GST_VIDEO_INFO_HAS_ALPHA (&info))
      assert_at_most (volume_difference (out->planes[3], clip->planes[3]), 0);
    assert_at_most (clip_difference (same, clip), 0);
  }
}
GST_END_TEST;

GST_START_TEST (test_fields)
{
  GstVideoInfo info = video_info (GST_VIDEO_FORMAT_UYVY, 20, 13);

  info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
  g_autoptr (Clip) clip = video_clip (&info, 1, PATTERN_SCENE);
  g_autoptr (Clip) out = video_filter (ELEMENT, &info, clip);
  for (int parity = 0; parity < 2; parity++) {
    g_autoptr (Clip) field = clip_field (clip, parity);
    g_autoptr (Clip) expected = reference_bilateral (field, &settings);
    g_autoptr (Clip) actual = clip_field (out, parity);

    assert_clips_match (actual, expected);
  }
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_formats);
  tcase_add_test (tests, test_fields);
}

CHECK_MAIN ("bilateralfilter")
