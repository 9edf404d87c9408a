/* Converts between libvips images and frames, and passes one page of a picture
 * through the filter, for picture.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "page.h"

#include "filter.h"

/* By the number of bands, for 8 bits and for 16. */
static const enum AVPixelFormat formats[2][4] = {
  { AV_PIX_FMT_GRAY8, AV_PIX_FMT_YA8, AV_PIX_FMT_RGB24, AV_PIX_FMT_RGBA },
  { AV_PIX_FMT_GRAY16, AV_PIX_FMT_YA16, AV_PIX_FMT_RGB48, AV_PIX_FMT_RGBA64 },
};

gboolean
fail_with_vips (GError **error, const char *what)
{
  g_autofree gchar *text = vips_error_buffer_copy ();

  return fail (error, "%s: %.*s", what, (int) strcspn (text, "\n"), text);
}

static gboolean
is_integer (const VipsImage *page)
{
  return page->BandFmt == VIPS_FORMAT_UCHAR ||
      page->BandFmt == VIPS_FORMAT_USHORT;
}

static gboolean
fits_frame (VipsImage *page)
{
  return is_integer (page) &&
      (page->Bands < 4 || (page->Bands == 4 && vips_image_hasalpha (page)));
}

static void
free_pixels (void *opaque, uint8_t *pixels)
{
  g_free (pixels);
}

AVFrame *
page_to_frame (VipsImage *page, GError **error)
{
  g_autoptr (VipsImage) rgb = fits_frame (page) ? g_object_ref (page) : NULL;
  g_autoptr (AVFrame) frame = av_frame_alloc ();
  size_t size;

  if ((!rgb && vips_colourspace (page, &rgb, VIPS_INTERPRETATION_sRGB, NULL)) ||
      !fits_frame (rgb) ||
      !(frame->data[0] = vips_image_write_to_memory (rgb, &size))) {
    fail_with_vips (error, "the picture is truncated or damaged");
    return NULL;
  }
  frame->buf[0] = av_buffer_create (frame->data[0], size, free_pixels, NULL, 0);
  frame->linesize[0] = (int) VIPS_IMAGE_SIZEOF_LINE (rgb);
  frame->format = formats[rgb->BandFmt == VIPS_FORMAT_USHORT][rgb->Bands - 1];
  frame->width = rgb->Xsize;
  frame->height = rgb->Ysize;
  frame->color_range = AVCOL_RANGE_JPEG;
  frame->pts = 0;
  FRAME_DURATION (frame) = SECOND;
  return g_steal_pointer (&frame);
}

static VipsImage *
copy_frame (
    const AVFrame *frame, int n_bands, gboolean is_high_depth, GError **error)
{
  g_autoptr (AVFrame) packed = frame_convert (frame,
      spec_in_format (frame_spec (frame), formats[is_high_depth][n_bands - 1]),
      SWS_BICUBIC, error);
  g_autoptr (VipsImage) page = vips_image_new_memory ();

  vips_image_init_fields (page, frame->width, frame->height, n_bands,
      is_high_depth ? VIPS_FORMAT_USHORT : VIPS_FORMAT_UCHAR, VIPS_CODING_NONE,
      n_bands > 2 ? (is_high_depth ? VIPS_INTERPRETATION_RGB16
                                   : VIPS_INTERPRETATION_sRGB)
                  : (is_high_depth ? VIPS_INTERPRETATION_GREY16
                                   : VIPS_INTERPRETATION_B_W),
      1, 1);
  for (int y = 0; y < frame->height && !*error; y++) {
    if (vips_image_write_line (
            page, y, packed->data[0] + (gssize) y * packed->linesize[0]))
      fail_with_vips (error, "the picture does not fit in memory");
  }
  return *error ? NULL : g_steal_pointer (&page);
}

VipsImage *
page_from_frame (const AVFrame *frame, GError **error)
{
  const AVPixFmtDescriptor *format = av_pix_fmt_desc_get (frame->format);

  return copy_frame (frame,
      format->flags & AV_PIX_FMT_FLAG_PAL ? 4 : format->nb_components,
      format->comp[0].depth > 8, error);
}

static VipsImage *
filter_frame (Job *job, VipsImage *page, GError **error)
{
  g_autoptr (AVFrame) frame = page_to_frame (page, error);
  g_autoptr (AVFrame) result = frame ? filter_still (job, frame, error) : NULL;

  return result ? copy_frame (result, page->Bands,
                      page->BandFmt == VIPS_FORMAT_USHORT, error)
                : NULL;
}

/* Each band of CMYK and the like is filtered as grey, and alpha is left
 * alone. */
static VipsImage *
filter_bands (Job *job, VipsImage *page, GError **error)
{
  g_autoptr (VipsImage) scope = vips_image_new ();
  VipsImage **bands = new_scoped_images (scope, page->Bands);
  VipsImage *result = NULL;

  if (fits_frame (page) && page->Bands != 2)
    return filter_frame (job, page, error);
  for (int i = 0; i < page->Bands && !*error; i++) {
    g_autoptr (VipsImage) band = NULL;

    if (vips_extract_band (page, &band, i, NULL))
      fail_with_vips (error, "the picture cannot be split");
    else if (i == page->Bands - 1 && vips_image_hasalpha (page) &&
        bands[0]->Xsize == page->Xsize && bands[0]->Ysize == page->Ysize)
      bands[i] = g_object_ref (band);
    else
      bands[i] = filter_frame (job, band, error);
  }
  if (!*error && vips_bandjoin (bands, &result, page->Bands, NULL))
    fail_with_vips (error, "the picture cannot be joined");
  return result;
}

/* Other sample types are scaled to 16 bits for the filter. Only the filter's
 * change is added to the original, so that it keeps its precision. */
VipsImage *
page_filter (Job *job, VipsImage *page, GError **error)
{
  g_autoptr (VipsImage) scope = vips_image_new ();
  VipsImage **t = new_scoped_images (scope, 6), *result = NULL;
  double low = 0, high = 0;

  if (is_integer (page))
    return filter_bands (job, page, error);

  const gboolean has_range = !vips_min (page, &low, NULL) &&
      !vips_max (page, &high, NULL) && isfinite (high - low);
  const double step = high > low ? (high - low) / G_MAXUINT16 : 1;
  if (!has_range ||
      vips_linear1 (page, &t[0], 1 / step, 0.5 - low / step, NULL) ||
      vips_cast_ushort (t[0], &t[1], NULL) ||
      !(t[2] = filter_bands (job, t[1], error)))
    fail_with_vips (error, "the picture is damaged, or has infinite values");
  else if ((t[2]->Xsize == page->Xsize && t[2]->Ysize == page->Ysize
                   ? vips_subtract (t[2], t[1], &t[3], NULL) ||
                       vips_linear1 (t[3], &t[4], step, 0, NULL) ||
                       vips_add (t[4], page, &t[5], NULL)
                   : vips_linear1 (t[2], &t[5], step, low, NULL)) ||
      vips_cast (t[5], &result, page->BandFmt, NULL))
    fail_with_vips (error, "the picture cannot be converted");
  return result;
}
