/* The stream of stream.h. Interlaced video gets one filter for each field
 * parity.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stream.h"

#include "dsp/dsp.h"
#include "processors.h"
#include "scene.h"

/* Automatic threading: below this many pixels a thread costs more than it
 * saves, and beyond this many threads memory bandwidth is the limit. */
#define PIXELS_PER_THREAD 65536
#define MAX_AUTOMATIC_THREADS 16

struct GfStream {
  const GfFilterClass *klass;
  GfLayout layout;
  gboolean interlaced;
  gboolean splits_second; /* FALSE if both fields get all of it */
  GfArena arena;
  guint8 *staging;
  GfFilter *filters[2];
  int n_filters;
  GfArena scene_arena; /* empty while cuts are not looked for */
  GfScene scene;
  gboolean has_previous;

  GfWorkers *workers;
  GfResources resources;
  int n_threads;
  gsize scratch_size;

  int delay;
  gint64 steps, length, taken; /* counted from the last reset */
};

G_DEFINE_QUARK (gf_stream_error, gf_stream_error)

static int
count_threads (const GfLayout *layout, guint wanted)
{
  const int height = layout->planes[0].height;

  if (wanted == 0) {
    const guint useful = layout->planes[0].width * height / PIXELS_PER_THREAD;
    const guint available = useful > 1 ? gf_processors_available () : 1;

    wanted = MIN (available, MIN (useful, MAX_AUTOMATIC_THREADS));
  }
  return (int) CLAMP (wanted, 1, (guint) MIN (height, GF_MAX_THREADS));
}

static guint64
memory_need (const GfStream *stream, int n_threads)
{
  return stream->arena.need + stream->scene_arena.need +
      (guint64) n_threads * stream->scratch_size;
}

static void
set_memory_error (
    const GfStream *stream, guint64 need, guint64 limit, GError **error)
{
  const int width = stream->layout.planes[0].width;
  const int height = stream->layout.planes[0].height;

  if (need > limit)
    g_set_error (error, GF_STREAM_ERROR, GF_STREAM_ERROR_MEMORY,
        "Filtering %dx%d with these settings needs %" G_GUINT64_FORMAT
        " bytes of memory, but max-memory is %" G_GUINT64_FORMAT,
        width, height, need, limit);
  else
    g_set_error (error, GF_STREAM_ERROR, GF_STREAM_ERROR_MEMORY,
        "Out of memory: could not allocate the %" G_GUINT64_FORMAT
        " bytes needed to filter %dx%d",
        need, width, height);
}

gboolean
gf_stream_set_resources (
    GfStream *stream, const GfResources *resources, GError **error)
{
  const int n_threads =
      stream->workers && resources->n_threads == stream->resources.n_threads
      ? stream->n_threads
      : count_threads (&stream->layout, resources->n_threads);
  const guint64 need = memory_need (stream, n_threads);
  GfWorkers *workers = NULL;

  if (stream->arena.failed || stream->scene_arena.failed)
    gf_arena_clear (&stream->arena); /* the message needs memory too */
  else if (need <= resources->max_memory)
    workers = n_threads == stream->n_threads
        ? stream->workers
        : gf_workers_new (n_threads, stream->scratch_size);
  if (!workers) {
    set_memory_error (stream, need, resources->max_memory, error);
    return FALSE;
  }

  if (stream->workers && stream->workers != workers)
    gf_workers_free (stream->workers);
  stream->workers = workers;
  stream->n_threads = n_threads;
  stream->resources = *resources;
  return TRUE;
}

static double
scene_threshold (const GfFilterClass *klass, gconstpointer settings)
{
  return klass->scene_threshold ? klass->scene_threshold (settings) : 0;
}

/* Cut detection can be switched on and off within a sequence. */
static void
update_scene (GfStream *stream, gconstpointer settings, guint64 max_memory)
{
  if (scene_threshold (stream->klass, settings) == 0) {
    gf_arena_clear (&stream->scene_arena);
    stream->scene_arena = (GfArena){ 0 };
    stream->has_previous = FALSE;
  } else if (stream->scene_arena.need == 0) {
    stream->scene_arena.limit = max_memory;
    gf_scene_init (&stream->scene, &stream->layout, &stream->scene_arena);
  }
}

static void
add_filter (GfStream *stream, const GfFormats *formats, gconstpointer settings)
{
  GfFilter *filter =
      gf_filter_new (stream->klass, formats, settings, &stream->arena);

  if (filter) {
    stream->scratch_size = MAX (stream->scratch_size, filter->scratch_size);
    filter->top_field = stream->filters[0];
    stream->filters[stream->n_filters++] = filter;
  }
}

static gboolean
check_size (const GfLayout *layout, GError **error)
{
  const int width = layout->planes[0].width;
  const int height = layout->planes[0].height;

  if (MIN (width, height) >= 1 && MAX (width, height) <= GF_MAX_SIDE)
    return TRUE;
  g_set_error (error, GF_STREAM_ERROR, GF_STREAM_ERROR_SIZE,
      "The frame is %dx%d, but each side must be from 1 to %d", width, height,
      GF_MAX_SIDE);
  return FALSE;
}

GfStream *
gf_stream_new (const GfFilterClass *klass, const GfFormats *formats,
    gboolean interlaced, gconstpointer settings, const GfResources *resources,
    GError **error)
{
  return gf_stream_new_with_staging (
      klass, formats, interlaced, settings, resources, 0, error);
}

GfStream *
gf_stream_new_with_staging (const GfFilterClass *klass,
    const GfFormats *formats, gboolean interlaced, gconstpointer settings,
    const GfResources *resources, guint64 staging_size, GError **error)
{
  const GfLayout *layout = &formats->in;
  const int height = layout->planes[0].height;

  if (!check_size (layout, error) ||
      (formats->second.n_planes > 0 && !klass->takes_any_second &&
          !check_size (&formats->second, error)))
    return NULL;

  GfStream *stream = g_new0 (GfStream, 1);
  stream->klass = klass;
  stream->layout = *layout;
  stream->interlaced = interlaced;
  /* A second input that is no higher than a field serves both fields whole. So
   * does one of two rows, which in 4:2:0 has chroma for one field only. */
  stream->splits_second = !klass->takes_any_second &&
      formats->second.planes[0].height > MAX (height / 2, MIN (height - 1, 2));
  stream->arena.limit = resources->max_memory;
  stream->delay = klass->delay ? klass->delay (settings) : 0;
  stream->staging = gf_arena_alloc (&stream->arena, staging_size);

  if (!interlaced)
    add_filter (stream, formats, settings);
  for (int parity = 0; interlaced && parity < MIN (height, 2); parity++) {
    const GfFormats field = { gf_layout_field (layout, parity),
      stream->splits_second ? gf_layout_field (&formats->second, parity)
                            : formats->second,
      gf_layout_field (&formats->out, parity) };

    add_filter (stream, &field, settings);
  }

  if (klass->scene_threshold)
    stream->scratch_size =
        MAX (stream->scratch_size, gf_scene_scratch_size (layout));
  update_scene (stream, settings, resources->max_memory);

  if (!gf_stream_set_resources (stream, resources, error))
    g_clear_pointer (&stream, gf_stream_free);
  return stream;
}

void
gf_stream_free (GfStream *stream)
{
  g_clear_pointer (&stream->workers, gf_workers_free);
  gf_arena_clear (&stream->arena);
  gf_arena_clear (&stream->scene_arena);
  g_free (stream);
}

gboolean
gf_stream_adapt (GfStream *stream, gboolean interlaced, gconstpointer settings)
{
  /* Decoders flag frame by frame, and each switch would discard the history. */
  const gboolean stays_with_fields = stream->interlaced && stream->length > 0;

  if (interlaced != stream->interlaced && !stays_with_fields)
    return FALSE;
  for (int i = 0; i < stream->n_filters; i++) {
    if (!stream->klass->accepts (stream->filters[i], settings))
      return FALSE;
  }
  update_scene (stream, settings, stream->resources.max_memory);
  return !stream->scene_arena.failed;
}

guint8 *
gf_stream_staging (const GfStream *stream)
{
  return stream->staging;
}

int
gf_stream_delay (const GfStream *stream)
{
  return stream->delay;
}

gchar *
gf_stream_describe (const GfStream *stream)
{
  GString *text = g_string_new (NULL);

  g_string_printf (text, "tier %s, %d threads, %" G_GUINT64_FORMAT " kB",
      gf_tier_name (gf_dsp ()->tier), gf_workers_count (stream->workers),
      memory_need (stream, stream->n_threads) / 1000);
  if (stream->klass->describe)
    stream->klass->describe (stream->filters[0], g_string_append (text, "; "));
  return g_string_free (text, FALSE);
}

void
gf_stream_report (const GfStream *stream, gpointer settings)
{
  if (stream->klass->report)
    stream->klass->report (stream->filters[0], settings);
}

gboolean
gf_stream_detect_cut (
    GfStream *stream, gconstpointer settings, const GfPicture *in)
{
  if (!stream->scene_arena.blocks)
    return FALSE;

  const double difference =
      gf_scene_compare (&stream->scene, in, stream->workers);
  const gboolean comparable = stream->has_previous && stream->length > 0;

  stream->has_previous = TRUE;
  return comparable && difference > scene_threshold (stream->klass, settings);
}

int
gf_stream_pending (const GfStream *stream)
{
  return (int) (stream->length - stream->taken);
}

gboolean
gf_stream_is_full (const GfStream *stream)
{
  return stream->steps >= stream->delay;
}

static const GfPicture *
select_field (const GfStream *stream, const GfPicture *frame, int parity,
    GfPicture *field)
{
  if (!frame || !stream->interlaced)
    return frame;
  *field = gf_picture_field (
      frame, parity, (1 + stream->splits_second) * GF_MAX_PLANES);
  return field;
}

static void
advance (GfStream *stream, gconstpointer settings, const GfPicture *in,
    const GfPicture *out)
{
  if (gf_stream_is_full (stream))
    stream->taken++;
  else
    out = NULL;

  for (int i = 0; i < stream->n_filters; i++) {
    GfPicture in_field, out_field;
    const GfStep step = {
      .index = stream->steps,
      .length = stream->length,
      .in = select_field (stream, in, i, &in_field),
      .settings = settings,
      .out = select_field (stream, out, i, &out_field),
      .workers = stream->workers,
    };

    stream->klass->step (stream->filters[i], &step);
  }
  stream->steps++;
}

void
gf_stream_push (GfStream *stream, gconstpointer settings, const GfPicture *in,
    const GfPicture *out)
{
  g_return_if_fail (stream->steps == stream->length);

  stream->length++;
  advance (stream, settings, in, out);
}

void
gf_stream_drain (GfStream *stream, const GfPicture *out)
{
  g_return_if_fail (gf_stream_pending (stream) > 0);

  while (!gf_stream_is_full (stream))
    advance (stream, NULL, NULL, NULL);
  advance (stream, NULL, NULL, out);
  if (gf_stream_pending (stream) == 0)
    gf_stream_reset (stream);
}

void
gf_stream_reset (GfStream *stream)
{
  stream->steps = stream->length = stream->taken = 0;
}
