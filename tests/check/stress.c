/* Applies random seeks, state changes, formats and property writes to a running
 * pipeline, for each element. Frames must come out in the order in which they
 * went in, except those that a flush or a stop discards, and must never stall.
 * GF_STRESS_OPERATIONS is the number of operations over all the elements.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

#define DEFAULT_OPERATIONS 3100

typedef struct {
  const char *element;
  int percent;        /* of all operations */
  const char *second; /* what leads to the second pad, if there is one */
} Subject;

#define TEE "tee. ! queue max-size-buffers=2"
#define STILL "videotestsrc num-buffers=1 ! video/x-raw,width=2,height=1"
#define SLOW "videotestsrc ! video/x-raw,width=2,height=1,framerate=7/1"

static const Subject subjects[] = {
  { "guidedfilter", 24, NULL },
  { "bilateralfilter", 4, NULL },
  { "guideddenoise", 13, NULL },
  { "guideddehaze", 6, NULL },
  { "guidedtonemap", 6, NULL },
  { "guidedjoint", 13, TEE },
  { "guidedjoint", 7, STILL },
  { "guidedjoint", 7, SLOW },
  { "guidedstereo", 7, TEE },
  { "guidedflow", 6, NULL },
  { "guidedsegment", 7, SLOW ",format=RGBA" },
};

typedef struct {
  GstElement *pipeline, *caps, *filter;
  GRand *random;
  GMutex lock;
  GCond output_changed;
  GQueue inside; /* the numbers of the frames in the filter; 0 for an end */
  guint entered, left, n_ends;
  gboolean has_ended; /* the output is at EOS or at the end of a segment */
} Stress;

static gboolean
is_end (GstEvent *event)
{
  return GST_EVENT_TYPE (event) == GST_EVENT_EOS ||
      GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT_DONE;
}

static GstPadProbeReturn
on_input (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  Stress *stress = data;

  g_mutex_lock (&stress->lock);
  if (probe->type & GST_PAD_PROBE_TYPE_BUFFER) {
    probe->data = gst_buffer_make_writable (probe->data);
    GST_BUFFER_OFFSET (probe->data) = ++stress->entered;
    g_queue_push_tail (&stress->inside, GUINT_TO_POINTER (stress->entered));
  } else if (GST_EVENT_TYPE (probe->data) == GST_EVENT_FLUSH_STOP ||
      GST_EVENT_TYPE (probe->data) == GST_EVENT_STREAM_START) {
    g_queue_clear (&stress->inside);
  } else if (is_end (probe->data)) {
    g_queue_push_tail (&stress->inside, NULL);
  }
  g_mutex_unlock (&stress->lock);
  return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn
on_output (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  Stress *stress = data;

  g_mutex_lock (&stress->lock);
  if (probe->type & GST_PAD_PROBE_TYPE_BUFFER) {
    g_assert_cmpuint (GST_BUFFER_OFFSET (probe->data), ==,
        GPOINTER_TO_UINT (g_queue_pop_head (&stress->inside)));
    stress->left++;
  } else if (is_end (probe->data)) {
    g_assert_null (g_queue_pop_head (&stress->inside));
    stress->has_ended = TRUE;
    stress->n_ends++;
  } else if (GST_EVENT_TYPE (probe->data) == GST_EVENT_SEGMENT ||
      GST_EVENT_TYPE (probe->data) == GST_EVENT_FLUSH_STOP) {
    stress->has_ended = FALSE;
  }
  g_cond_signal (&stress->output_changed);
  g_mutex_unlock (&stress->lock);
  return GST_PAD_PROBE_OK;
}

static void
change_format (Stress *stress)
{
  const GstVideoFormat format =
      all_formats[g_rand_int_range (stress->random, 0, 43)];
  const int width = g_rand_int_range (stress->random, 1, 40) * 2;
  const int height = g_rand_int_range (stress->random, 1, 50);
  const gboolean interlaced =
      height % 4 == 0 && g_rand_boolean (stress->random);
  g_autoptr (GstCaps) caps = gst_caps_new_simple ("video/x-raw", "format",
      G_TYPE_STRING, gst_video_format_to_string (format), "width", G_TYPE_INT,
      width, "height", G_TYPE_INT, height, "framerate", GST_TYPE_FRACTION, 25,
      1, "interlace-mode", G_TYPE_STRING,
      interlaced ? "interleaved" : "progressive", NULL);

  g_object_set (stress->caps, "caps", caps, NULL);
}

static void
write_property (Stress *stress)
{
  guint count;
  g_autofree GParamSpec **specs = g_object_class_list_properties (
      G_OBJECT_GET_CLASS (stress->filter), &count);
  const double fraction =
      pow (PICK (stress->random, 0, 1, 0.1, 0.2, 0.35, 0.5, 0.7), 3);
  const GParamSpec *spec;

  /* The one such uint64 is max-memory, which would only cause errors. */
  do
    spec = specs[g_rand_int_range (stress->random, 0, (int) count)];
  while (!(spec->flags & GST_PARAM_MUTABLE_PLAYING) ||
      G_IS_PARAM_SPEC_UINT64 (spec));

  if (G_IS_PARAM_SPEC_DOUBLE (spec)) {
    const GParamSpecDouble *range = G_PARAM_SPEC_DOUBLE (spec);

    g_object_set (stress->filter, spec->name,
        range->minimum + fraction * (range->maximum - range->minimum), NULL);
  } else if (G_IS_PARAM_SPEC_UINT (spec)) {
    const GParamSpecUInt *range = G_PARAM_SPEC_UINT (spec);
    const guint top = range->maximum > 1000 ? 7 : range->maximum;

    g_object_set (stress->filter, spec->name,
        range->minimum + (guint) round (fraction * (top - range->minimum)),
        NULL);
  } else if (G_IS_PARAM_SPEC_ENUM (spec)) {
    g_object_set (stress->filter, spec->name,
        g_rand_int_range (stress->random, 0,
            G_PARAM_SPEC_ENUM (spec)->enum_class->maximum + 1),
        NULL);
  } else if (G_IS_PARAM_SPEC_BOOLEAN (spec)) {
    g_object_set (stress->filter, spec->name, fraction > 0.01, NULL);
  }
}

static void
seek (Stress *stress, gboolean flush)
{
  const GstClockTime start =
      g_rand_int_range (stress->random, 0, 50) * FRAME_TIME;
  /* Short segments often end before the next seek. */
  const int longest = (int) PICK (stress->random, 5, 20, 300);
  const GstClockTime length =
      g_rand_int_range (stress->random, 1, longest) * FRAME_TIME;
  const gboolean segment = g_rand_boolean (stress->random);

  gst_element_seek (stress->pipeline, PICK (stress->random, 1, 1, 2, -1),
      GST_FORMAT_TIME,
      (flush ? GST_SEEK_FLAG_FLUSH : 0) | (segment ? GST_SEEK_FLAG_SEGMENT : 0),
      GST_SEEK_TYPE_SET, (gint64) start, GST_SEEK_TYPE_SET,
      (gint64) (start + length));
}

/* With @only, the errors of other elements are dropped: capsfilter fails an
 * event that meets it as it stops, and its source reports that. A failed check
 * would wait for the pipeline's threads, so this aborts. */
static void
check_errors (Stress *stress, GstElement *only)
{
  GstMessage *error;

  while ((error = gst_bus_pop_filtered (
              GST_ELEMENT_BUS (stress->pipeline), GST_MESSAGE_ERROR))) {
    if (!only || error->src == GST_OBJECT (only))
      g_error (
          "%s", gst_structure_to_string (gst_message_get_structure (error)));
    gst_message_unref (error);
  }
}

/* Waits until @count more frames have come out, or the stream has ended. */
static void
await_frames (Stress *stress, guint count)
{
  gboolean in_time = TRUE;

  g_mutex_lock (&stress->lock);
  for (const guint goal = stress->left + count;
       in_time && stress->left < goal && !stress->has_ended;)
    in_time = g_cond_wait_until (&stress->output_changed, &stress->lock,
        g_get_monotonic_time () + 60 * G_TIME_SPAN_SECOND);
  g_mutex_unlock (&stress->lock);
  check_errors (stress, NULL);
  g_assert_true (in_time);
}

/* Half of the operations race with the next one. Most others get a few frames
 * to take effect, and some get enough to fill the longest temporal window. */
static void
operate (Stress *stress)
{
  const int choice = g_rand_int_range (stress->random, 0, 20);

  if (choice < 11) {
    write_property (stress);
  } else if (choice < 14) {
    change_format (stress);
  } else if (choice < 18) {
    seek (stress, choice < 17);
  } else {
    const GstState state = (GstState) g_rand_int_range (
        stress->random, GST_STATE_NULL, GST_STATE_PLAYING);

    gst_element_set_state (stress->pipeline, state);
    if (state < GST_STATE_PAUSED)
      stress->has_ended = FALSE; /* no thread streams now */
    check_errors (stress, stress->filter);
    gst_element_set_state (stress->pipeline, GST_STATE_PLAYING);
  }
  await_frames (stress,
      g_rand_int_range (stress->random, 0, 100) == 0
          ? 64
          : (guint) PICK (stress->random, 0, 0, 0, 1, 1, 3));
}

/* Whatever came before, a seek brings a new frame. */
static void
assert_alive (Stress *stress)
{
  gst_element_get_state (stress->pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
  g_assert_true (gst_element_seek (stress->pipeline, 1, GST_FORMAT_TIME,
      GST_SEEK_FLAG_FLUSH, GST_SEEK_TYPE_SET, 0, GST_SEEK_TYPE_SET, -1));

  g_mutex_lock (&stress->lock);
  for (const guint before = stress->left; stress->left == before;)
    g_assert_true (g_cond_wait_until (&stress->output_changed, &stress->lock,
        g_get_monotonic_time () + 60 * G_TIME_SPAN_SECOND));
  g_mutex_unlock (&stress->lock);
}

static GstElement *
make_pipeline (const Subject *subject)
{
  /* The first link takes the first pad, which is the main input. */
  g_autofree gchar *description =
      g_strdup_printf ("videotestsrc pattern=snow ! capsfilter name=caps "
                       "caps-change-mode=delayed ! %s %s name=filter ! "
                       "fakesink async=false %s%s",
          subject->second ? "tee name=tee ! queue max-size-buffers=2 !" : "",
          subject->element, subject->second ? subject->second : "",
          subject->second ? " ! filter." : "");
  g_autoptr (GError) error = NULL;
  GstElement *pipeline = gst_parse_launch (description, &error);

  g_assert_no_error (error);
  return pipeline;
}

static void
run_stress (const Subject *subject, int operations)
{
  Stress stress = { .pipeline = make_pipeline (subject),
    .random = test_random (1) };

  stress.caps = gst_bin_get_by_name (GST_BIN (stress.pipeline), "caps");
  stress.filter = gst_bin_get_by_name (GST_BIN (stress.pipeline), "filter");
  gst_pad_add_probe (stress.filter->sinkpads->data,
      GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH,
      on_input, &stress, NULL);
  gst_pad_add_probe (GST_PAD_PEER (stress.filter->srcpads->data),
      GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH,
      on_output, &stress, NULL);

  change_format (&stress);
  gst_element_set_state (stress.pipeline, GST_STATE_PLAYING);
  for (int i = 0; i < operations; i++)
    operate (&stress);
  assert_alive (&stress);
  gst_element_set_state (stress.pipeline, GST_STATE_NULL);
  fail_unless (stress.left > 0);
  g_print ("%s: %d operations, %u frames, %u ends\n", subject->element,
      operations, stress.left, stress.n_ends);

  g_queue_clear (&stress.inside);
  g_rand_free (stress.random);
  gst_object_unref (stress.caps);
  gst_object_unref (stress.filter);
  gst_object_unref (stress.pipeline);
}

GST_START_TEST (test_stress)
{
  const char *text = g_getenv ("GF_STRESS_OPERATIONS");
  const long total = text ? strtol (text, NULL, 10) : DEFAULT_OPERATIONS;

  run_stress (
      &subjects[__i__], (int) ((total * subjects[__i__].percent + 99) / 100));
}
GST_END_TEST;

GST_START_TEST (test_every_element_is_a_subject)
{
  GList *features =
      gst_registry_get_feature_list_by_plugin (gst_registry_get (), "guided");
  int percent = 0;

  for (const GList *l = features; l; l = l->next) {
    const int before = percent;

    for (gsize i = 0; i < G_N_ELEMENTS (subjects); i++) {
      if (g_str_equal (subjects[i].element, GST_OBJECT_NAME (l->data)))
        percent += subjects[i].percent;
    }
    fail_unless (percent > before, "%s is missing", GST_OBJECT_NAME (l->data));
  }
  assert_equals_int (percent, 100);
  gst_plugin_feature_list_free (features);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_every_element_is_a_subject);
  tcase_add_loop_test (tests, test_stress, 0, G_N_ELEMENTS (subjects));
}

CHECK_MAIN ("stress")
