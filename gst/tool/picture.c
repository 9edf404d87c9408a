/* Denoises a picture page by page, for route.c, and writes it as a picture or
 * as a video.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "picture.h"

#include "filter.h"
#include "jpeg.h"
#include "output.h"
#include "renderer.h"
#include "saver.h"

static const char *
output_extension (const Job *job)
{
  return job->options->format ? job->options->format
      : job->output           ? extension_of (job->output)
                              : "";
}

gboolean
picture_is_output (const Job *job)
{
  return *find_saver (output_extension (job), FALSE) != 0;
}

gboolean
picture_is_input (const Job *job)
{
  if (is_standard_stream (job->input) ||
      !g_file_test (job->input, G_FILE_TEST_IS_REGULAR))
    return !is_uri (job->input) && picture_is_output (job) &&
        !is_one_of (output_extension (job), "gif");

  g_autoptr (GBytes) file = read_input (job->input, NULL);
  const char *loader = find_loader (file);
  if (g_str_has_prefix (loader, "png") && file_contains (file, 256, "acTL"))
    return picture_is_output (job) &&
        !is_one_of (output_extension (job), "png,gif");
  if (g_str_has_prefix (loader, "gif"))
    return picture_is_output (job);
  return *loader && !is_one_of (extension_of (job->input), "mjpeg,mjpg");
}

/* Gives @to the metadata of @from that it lacks. */
static void
copy_fields (VipsImage *from, VipsImage *to)
{
  g_auto (GStrv) fields = vips_image_get_fields (from);

  for (gchar **field = fields; *field; field++) {
    g_auto (GValue) value = G_VALUE_INIT;

    if (!vips_image_get_typeof (to, *field) &&
        vips_image_get (from, *field, &value) == 0)
      vips_image_set (to, *field, &value);
  }
}

static gboolean
add_frame (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  VipsImage *page = page_from_frame (frame, error);

  if (page)
    g_ptr_array_add (((Picture *) data)->pages, page);
  return page != NULL;
}

static gboolean
write_video (Picture *self, GError **error)
{
  Renderer *renderer = renderer_new (self->job, NULL, error);
  int *delays = NULL, n_delays = 0;
  gint64 time = 0;

  if (!renderer)
    return FALSE;
  apply_orientation (self->pages);
  if (vips_image_get_typeof (self->pages->pdata[0], "delay"))
    vips_image_get_array_int (
        self->pages->pdata[0], "delay", &delays, &n_delays);

  for (int i = 0; i < (int) self->pages->len && !*error; i++) {
    g_autoptr (AVFrame) frame = page_to_frame (self->pages->pdata[i], error);

    if (frame) {
      frame->pts = time;
      time += FRAME_DURATION (frame) =
          i < n_delays && delays[i] > 0 ? delays[i] * (SECOND / 1000) : SECOND;
      renderer_put_frame (renderer, frame,
          n_delays > 0 && delays[0] > 0 ? (AVRational){ 1000, delays[0] }
                                        : (AVRational){ 1, 1 },
          error);
    }
  }

  return renderer_finish (renderer, error);
}

/* Returns the filtered pages, one below the other, with the first's
 * metadata. */
static VipsImage *
filter_pages (Picture *self, GError **error)
{
  const int n_pages = (int) self->pages->len;
  g_autoptr (VipsImage) scope = vips_image_new ();
  VipsImage **t = new_scoped_images (scope, n_pages + 1), *result = NULL;
  VipsImage *first = self->pages->pdata[0];

  for (int i = 0; i < n_pages && !count_interrupts (); i++) {
    t[i] = page_filter (self->job, self->pages->pdata[i], error);
    if (!t[i])
      return NULL;
    if (t[i]->Xsize != t[0]->Xsize || t[i]->Ysize != t[0]->Ysize)
      job_warn (
          self->job, "its pages differ in size, and are padded to the largest");
  }
  if (count_interrupts ())
    fail (error, "interrupted, and nothing is written");
  if (*error)
    return NULL;
  if (vips_arrayjoin (t, &t[n_pages], n_pages, "across", 1, NULL)) {
    fail_with_vips (error, "its pages cannot be joined");
    return NULL;
  }
  vips_copy (t[n_pages], &result, "interpretation", first->Type, "xres",
      first->Xres, "yres", first->Yres, NULL);

  copy_fields (first, result);
  /* Copying the EXIF data has restored the original orientation. */
  vips_image_set_int (
      result, VIPS_META_ORIENTATION, vips_image_get_orientation (first));
  vips_image_set_int (
      result, VIPS_META_PAGE_HEIGHT, result->Ysize / MAX (n_pages, 1));
  return result;
}

static gboolean
write_picture (Picture *self, GError **error)
{
  const char *saver = find_saver (output_extension (self->job), FALSE);
  g_autofree gchar *format = g_strndup (saver, strstr (saver, "save") - saver);
  const gboolean is_same_format =
      is_loaded_by (self, format) && !self->job->options->compare;

  if (self->pages->len > 1 && !is_one_of (format, "tiff,gif,webp,heif,avif")) {
    job_warn (self->job,
        "this format has one page, so only the first of its %u is kept",
        self->pages->len);
    g_ptr_array_set_size (self->pages, 1);
  }
  /* Not all viewers read the orientation from every format. */
  if (!is_same_format || self->pages->len > 1)
    apply_orientation (self->pages);

  g_autoptr (VipsImage) image = filter_pages (self, error);
  return image && save_picture (self, image, saver, is_same_format, error);
}

/* From JPEG to JPEG, the planes of a photograph are filtered as they are coded.
 * That takes half the time of RGB, and chroma is not resampled. It returns
 * NULL for other pictures, and for filters that may change the format. */
static GBytes *
filter_planes (const Picture *self, GError **error)
{
  const Options *options = self->job->options;
  const gboolean applies = is_loaded_by (self, "jpeg") &&
      is_one_of (output_extension (self->job), "jpg,jpeg") &&
      !options->filter && !options->compare;
  g_autoptr (AVFrame) frame = applies ? jpeg_decode_planes (self->file) : NULL;
  g_autoptr (AVFrame) result =
      frame ? filter_still (self->job, frame, error) : NULL;
  g_autoptr (GBytes) encoded = result
      ? jpeg_encode_planes (result, self->file, jpeg_quality (options->quality))
      : NULL;

  return encoded ? jpeg_merge (encoded, self->file) : NULL;
}

gboolean
picture_run (Job *job, Reader *reader, GError **error)
{
  if (picture_is_output (job) && !output_check (job, job->output, error))
    return FALSE;

  g_autoptr (GBytes) file =
      reader ? g_bytes_new (NULL, 0) : read_input (job->input, error);
  g_autoptr (GPtrArray) pages = g_ptr_array_new_with_free_func (g_object_unref);
  Picture self = { job, file, find_loader (file), pages };
  g_autoptr (GBytes) photograph = filter_planes (&self, error);

  if (photograph)
    return write_file (job, photograph, error);
  start_vips ();
  if (*error ||
      !(reader ? reader_run (reader, add_frame, NULL, &self, error)
               : load_pages (&self, error)))
    return FALSE;
  if (is_uri (job->input))
    job_warn (job, "a picture at an address is read without its metadata");
  if (pages->len == 0)
    return fail (error, "it has no picture that can be decoded");
  return picture_is_output (job) ? write_picture (&self, error)
                                 : write_video (&self, error);
}
