/* Makes the clips of clip.h and runs filters over them, for the tests.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "clip.h"

#include <math.h>
#include <string.h>

Volume
volume_new (int width, int height, int length)
{
  return (Volume){ width, height, length,
    g_new0 (double, (gsize) width *height *length + 1) };
}

GfLayout
layout_new (
    GfColorModel model, int width, int height, int depth, int sub_x, int sub_y)
{
  GfLayout layout = {
    .model = model, .max = (1 << depth) - 1, .kr = 0.299f, .kb = 0.114f
  };

  layout.n_planes = gf_layout_colors (&layout);
  for (int i = 0; i < layout.n_planes; i++) {
    const gboolean chroma = model == GF_COLOR_YUV && i > 0;

    layout.planes[i].sub_x = chroma ? sub_x : 0;
    layout.planes[i].sub_y = chroma ? sub_y : 0;
    layout.planes[i].width = gf_div_up (width, 1 << layout.planes[i].sub_x);
    layout.planes[i].height = gf_div_up (height, 1 << layout.planes[i].sub_y);
  }
  return layout;
}

Clip *
clip_new (const GfLayout *layout, int length)
{
  Clip *clip = g_new0 (Clip, 1);

  clip->layout = *layout;
  clip->length = length;
  for (int i = 0; i < layout->n_planes; i++)
    clip->planes[i] =
        volume_new (layout->planes[i].width, layout->planes[i].height, length);
  return clip;
}

Clip *
clip_slice (const Clip *clip, int first, int length)
{
  Clip *slice = clip_new (&clip->layout, length);

  for (int i = 0; i < clip->layout.n_planes; i++)
    memcpy (slice->planes[i].values, &AT (clip->planes[i], 0, 0, first),
        volume_size (slice->planes[i]) * sizeof (double));
  return slice;
}

Clip *
clip_field (const Clip *clip, int parity)
{
  GfLayout layout = clip->layout;

  layout.is_field = TRUE;
  for (int i = 0; i < layout.n_planes; i++)
    layout.planes[i].height = (layout.planes[i].height + 1 - parity) / 2;

  Clip *field = clip_new (&layout, clip->length);
  for (int i = 0; i < layout.n_planes; i++) {
    FOR_EACH_SAMPLE (field->planes[i])
      AT (field->planes[i], x, y, n) =
          AT (clip->planes[i], x, 2 * y + parity, n);
  }
  return field;
}

void
clip_free (Clip *clip)
{
  for (int i = 0; i < clip->layout.n_planes; i++)
    g_free (clip->planes[i].values);
  g_free (clip);
}

static double
paint_sample (Pattern pattern, int max, int x, int y, GRand *random)
{
  switch (pattern) {
    case PATTERN_NOISE:
      return g_rand_int_range (random, 0, max + 1);
    case PATTERN_EXTREMES:
      return g_rand_boolean (random) ? max : 0;
    case PATTERN_FAINT:
      return max - g_rand_int_range (random, 0, 3);
    default:
      return round (max *
          (0.05 + (x / 11 + y / 7) % 3 * 0.3 + x % 40 * 0.005 +
              g_rand_double_range (random, -0.04, 0.04)));
  }
}

void
clip_paint (Clip *clip, Pattern pattern, GRand *random)
{
  for (int i = 0; i < clip->layout.n_planes; i++) {
    FOR_EACH_SAMPLE (clip->planes[i])
      AT (clip->planes[i], x, y, n) = paint_sample (
          pattern, clip->layout.max, x + 2 * n + 5 * i, y + n, random);
  }
}

void
clip_fill (Clip *clip, double value)
{
  for (int i = 0; i < clip->layout.n_planes; i++) {
    FOR_EACH_SAMPLE (clip->planes[i])
      AT (clip->planes[i], x, y, n) = value;
  }
}

static guint8 *
sample_address (const GfPlane *plane, int x, int y)
{
  return plane->data + y * plane->stride + (gssize) x * plane->step;
}

void
clip_store (const Clip *clip, int frame, const GfPicture *picture)
{
  for (int i = 0; i < clip->layout.n_planes; i++) {
    const GfPlane *plane = &picture->planes[i];

    for (int y = 0; y < plane->height; y++) {
      for (int x = 0; x < plane->width; x++) {
        const int code = (int) AT (clip->planes[i], x, y, frame)
            << plane->shift;
        guint8 *bytes = sample_address (plane, x, y);

        bytes[0] = code & 255;
        if (plane->max > 255)
          bytes[1] = code >> 8;
      }
    }
  }
}

void
clip_load (Clip *clip, int frame, const GfPicture *picture)
{
  for (int i = 0; i < clip->layout.n_planes; i++) {
    const GfPlane *plane = &picture->planes[i];

    for (int y = 0; y < plane->height; y++) {
      for (int x = 0; x < plane->width; x++) {
        const guint8 *bytes = sample_address (plane, x, y);
        const int code = bytes[0] + (plane->max > 255 ? bytes[1] << 8 : 0);

        AT (clip->planes[i], x, y, frame) = ldexp (code, -plane->shift);
      }
    }
  }
}

double
volume_difference (Volume a, Volume b)
{
  double worst = 0;

  g_assert_cmpuint (volume_size (a), ==, volume_size (b));
  for (gsize i = 0; i < volume_size (a); i++) {
    g_assert_true (isfinite (a.values[i] - b.values[i]));
    worst = MAX (worst, fabs (a.values[i] - b.values[i]));
  }
  return worst;
}

double
clip_difference (const Clip *a, const Clip *b)
{
  double worst = 0;

  for (int i = 0; i < a->layout.n_planes; i++)
    worst = fmax (worst, volume_difference (a->planes[i], b->planes[i]));
  return worst;
}

double
clip_tolerance (const Clip *clip)
{
  return clip->layout.max > 4095 ? 16 : 1;
}

GfPicture
picture_new (const GfLayout *layout)
{
  const int size = gf_sample_size (layout->max);
  GfPicture picture = { 0 };

  for (int i = 0; i < layout->n_planes; i++) {
    GfPlane *plane = &picture.planes[i];

    plane->width = layout->planes[i].width;
    plane->height = layout->planes[i].height;
    plane->step = size;
    plane->max = layout->max;
    plane->stride = plane->width * size + 3;
    plane->data = g_malloc0 (plane->stride * plane->height - 3);
  }
  return picture;
}

void
picture_free (GfPicture *picture)
{
  for (int i = 0; i < GF_MAX_PLANES; i++)
    g_free (picture->planes[i].data);
}

Clip *
clip_filter_pair (const Clip *clip, const Clip *second, const GfLayout *output,
    const GfFilterClass *klass, gconstpointer settings, guint n_threads)
{
  const GfFormats formats = { clip->layout,
    second ? second->layout : (GfLayout){ 0 }, *output };
  GError *error = NULL;
  GfStream *stream = gf_stream_new (klass, &formats, FALSE, settings,
      &(GfResources){ n_threads, G_MAXUINT64 }, &error);
  GfPicture in = picture_new (&formats.in), out = picture_new (output);
  GfPicture other = picture_new (&formats.second);
  Clip *result = clip_new (output, clip->length);
  int done = 0;

  g_assert_no_error (error);
  for (int i = 0; i < GF_MAX_PLANES; i++)
    in.planes[GF_SECOND + i] = other.planes[i];
  for (int n = 0; n < clip->length; n++) {
    const gboolean full = gf_stream_is_full (stream);

    clip_store (clip, n, &in);
    in.second_is_new = second && n < second->length;
    if (in.second_is_new)
      clip_store (second, n, &other);
    gf_stream_push (stream, settings, &in, &out);
    if (full)
      clip_load (result, done++, &out);
  }
  while (gf_stream_pending (stream) > 0) {
    gf_stream_drain (stream, &out);
    clip_load (result, done++, &out);
  }
  g_assert_cmpint (done, ==, clip->length);

  picture_free (&in);
  picture_free (&other);
  picture_free (&out);
  gf_stream_free (stream);
  return result;
}

Clip *
clip_filter (const Clip *clip, const GfFilterClass *klass,
    gconstpointer settings, guint n_threads)
{
  return clip_filter_pair (
      clip, NULL, &clip->layout, klass, settings, n_threads);
}
