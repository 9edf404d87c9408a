/* This program runs a filter at its default settings over raw I420 frames,
 * without GStreamer. arm.py runs it under QEMU to count its instructions.
 *
 *   run-filter guided|denoise|fast FILE WIDTH HEIGHT WARM-UP-FRAMES
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <stdlib.h>

#include "core/stream.h"
#include "denoise/denoise.h"
#include "guided/guided.h"

/* arm.py starts to count when this function's name appears in the trace. */
G_GNUC_NO_INLINE static void
start_counting (void)
{
  __asm__ volatile("");
}

static GfPicture
picture_at (const GfLayout *layout, guint8 *data)
{
  GfPicture picture = { 0 };

  for (int i = 0; i < 3; i++) {
    const int width = layout->planes[i].width,
              height = layout->planes[i].height;

    picture.planes[i] = (GfPlane){ data, width, width, height, 1, 0, 255 };
    data += (gsize) width * height;
  }
  return picture;
}

int
main (int argc, char **argv)
{
  g_autofree char *frames = NULL;
  gsize length;

  if (argc != 6 || !g_file_get_contents (argv[2], &frames, &length, NULL))
    g_error ("usage: guided|denoise|fast FILE WIDTH HEIGHT WARM-UP-FRAMES");

  const int w = (int) strtol (argv[3], NULL, 10),
            h = (int) strtol (argv[4], NULL, 10);
  const gsize size = (gsize) w * h * 3 / 2;
  const GfLayout layout = { GF_COLOR_YUV, 3, 255,
    { { w, h, 0, 0 }, { w / 2, h / 2, 1, 1 }, { w / 2, h / 2, 1, 1 } },
    .limited_range = TRUE };
  const gboolean is_guided = g_str_equal (argv[1], "guided");
  const gboolean is_fast = g_str_equal (argv[1], "fast");
  const GfGuidedSettings guided = { .radius = 2,
    .temporal_radius = 1,
    .epsilon = 0.002,
    .chroma_epsilon = -1,
    .subsample = 1 };
  const GfDenoiseSettings denoise = { 1, 1, 0, !is_fast,
    .max_scales = is_fast ? 1 : 4 };
  gconstpointer settings = is_guided ? (gconstpointer) &guided : &denoise;
  GfStream *stream =
      gf_stream_new (is_guided ? &gf_guided_class : &gf_denoise_class,
          &(GfFormats){ .in = layout, .out = layout }, FALSE, settings,
          &(GfResources){ 1, G_MAXUINT64 }, NULL);
  guint8 *result = g_malloc (size);
  const GfPicture out = picture_at (&layout, result);

  for (gsize i = 0; i < length / size; i++) {
    const GfPicture in = picture_at (&layout, (guint8 *) frames + i * size);

    if (i == strtoul (argv[5], NULL, 10))
      start_counting ();
    gf_stream_push (stream, settings, &in, &out);
  }
  gf_stream_free (stream);
  g_free (result);
  return 0;
}
