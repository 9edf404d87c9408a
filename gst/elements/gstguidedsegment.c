/**
 * SECTION:element-guidedsegment
 *
 * Cuts an object out of a video from a few scribbles, and follows it. Scribbles
 * come as an RGBA picture, red on the foreground and blue on the background, or
 * by dragging in the video window with the left and the right button. They
 * belong to the frame at which they arrive.
 *
 * |[
 * gst-launch-1.0 guidedsegment name=s ! videoconvert ! autovideosink \
 *     filesrc location=input.mp4 ! decodebin ! s.sink \
 *     filesrc location=scribbles.png ! pngdec ! s.scribbles
 * ]|
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later
 */
#include <gst/video/navigation.h>

#include "base/gstguidedparams.h"
#include "cost/segment.h"
#include "gstguidedelements.h"
#include "pair/gstguidedbasepair.h"

#define LEFT_BUTTON 1
#define RIGHT_BUTTON 3

typedef struct {
  GstGuidedBasePair parent;
  GfSegmentSettings settings;
  int button; /* that is held, or 0; under the object lock */
  gboolean warned_unscribbled, warned_of_colors;
} GstGuidedSegment;

typedef GstGuidedBasePairClass GstGuidedSegmentClass;

#define SETTING(field) G_STRUCT_OFFSET (GstGuidedSegment, settings.field)
#define PARENT_CLASS GST_AGGREGATOR_CLASS (gst_guided_segment_parent_class)

GType gst_guided_segment_get_type (void);
G_DEFINE_TYPE (GstGuidedSegment, gst_guided_segment, GST_TYPE_GUIDED_BASE_PAIR)
GST_ELEMENT_REGISTER_DEFINE (guidedsegment, "guidedsegment", GST_RANK_NONE,
    gst_guided_segment_get_type ())

static GstGuidedOutputs
gst_guided_segment_get_outputs (gconstpointer settings,
    const GstVideoInfo *picture, const GstVideoInfo *scribbles)
{
  switch (((const GfSegmentSettings *) settings)->output) {
    case GF_SEGMENT_MASK:
      return (GstGuidedOutputs){ { GST_VIDEO_FORMAT_GRAY8 }, NULL };
    case GF_SEGMENT_ALPHA:
      return gst_guided_alpha_outputs (picture);
    case GF_SEGMENT_LABELS:
      return (GstGuidedOutputs){ { GST_GUIDED_RGB_LIST }, NULL };
    default:
      if (GST_VIDEO_INFO_IS_GRAY (picture))
        return (GstGuidedOutputs){ { GST_VIDEO_FORMAT_RGB }, NULL };
      return (GstGuidedOutputs){ { GST_VIDEO_INFO_FORMAT (picture) }, picture };
  }
}

/* Of a pixel's middle, on the scale of a stroke. */
static guint16
stroke_position (gdouble pixel, int size)
{
  const gdouble position = (pixel + 0.5) / size * G_MAXUINT16;

  return position > 0 ? (guint16) MIN (position, G_MAXUINT16) : 0;
}

static void
follow_mouse (GstGuidedSegment *self, GstEvent *event, const GstVideoInfo *info)
{
  const GstNavigationEventType type = gst_navigation_event_get_type (event);
  const gboolean pressed = type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_PRESS;
  const gboolean released = type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_RELEASE;
  GfStrokes *strokes = &self->settings.strokes;
  int button = self->button;
  gdouble x = 0, y = 0;

  if (pressed || released) {
    if (!gst_navigation_event_parse_mouse_button_event (event, &button, &x, &y))
      return;
  } else if (type != GST_NAVIGATION_EVENT_MOUSE_MOVE ||
      !gst_navigation_event_parse_mouse_move_event (event, &x, &y)) {
    return;
  }
  if ((button != LEFT_BUTTON && button != RIGHT_BUTTON) ||
      (released && button != self->button))
    return;

  strokes->points[strokes->count++ % GF_STROKE_POINTS] =
      (GfStrokePoint){ stroke_position (x, info->width),
        stroke_position (y, info->height),
        button == LEFT_BUTTON ? GF_FOREGROUND : GF_BACKGROUND, !pressed };
  self->button = released ? 0 : button;
}

static gboolean
gst_guided_segment_src_event (GstAggregator *aggregator, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) != GST_EVENT_NAVIGATION)
    return PARENT_CLASS->src_event (aggregator, event);

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (
      GST_PAD (GST_GUIDED_BASE_PAIR (aggregator)->driver));
  GstVideoInfo info;

  if (caps && gst_video_info_from_caps (&info, caps)) {
    GST_OBJECT_LOCK (aggregator);
    follow_mouse ((GstGuidedSegment *) aggregator, event, &info);
    GST_OBJECT_UNLOCK (aggregator);
  }
  PARENT_CLASS->src_event (aggregator, event);
  return TRUE;
}

/* What is reported is only written on this thread. */
static GstFlowReturn
gst_guided_segment_aggregate (GstAggregator *aggregator, gboolean timeout)
{
  GstGuidedSegment *self = (GstGuidedSegment *) aggregator;
  const GstFlowReturn result = PARENT_CLASS->aggregate (aggregator, timeout);

  if (self->settings.unscribbled && !self->warned_unscribbled) {
    self->warned_unscribbled = TRUE;
    GST_ELEMENT_WARNING (self, STREAM, FAILED,
        ("There are no scribbles yet, so everything is foreground: send red "
         "and blue ones to the scribbles pad, or drag in the video window"),
        (NULL));
  }
  if (self->settings.too_many_colors && !self->warned_of_colors) {
    self->warned_of_colors = TRUE;
    GST_ELEMENT_WARNING (self, STREAM, FAILED,
        ("The scribbles have more than %d colours, so later ones join the "
         "label nearest to them",
            GF_MAX_LABELS),
        (NULL));
  }
  return result;
}

static gboolean
gst_guided_segment_stop (GstAggregator *aggregator)
{
  GstGuidedSegment *self = (GstGuidedSegment *) aggregator;

  GST_OBJECT_LOCK (self);
  self->settings = (GfSegmentSettings){ .output = self->settings.output };
  self->button = 0;
  GST_OBJECT_UNLOCK (self);
  self->warned_unscribbled = self->warned_of_colors = FALSE;
  return PARENT_CLASS->stop (aggregator);
}

static void
gst_guided_segment_class_init (GstGuidedSegmentClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_SEGMENT_MASK, "A soft GRAY8 matte, white on the foreground", "mask" },
    { GF_SEGMENT_ALPHA, "The picture, with that matte as its alpha", "alpha" },
    { GF_SEGMENT_LABELS,
        "Every scribble colour is a label, and each pixel has its label's "
        "colour",
        "labels" },
    { GF_SEGMENT_RECOLOR, "The label's chroma under the picture's luma",
        "recolor" },
    { 0, NULL, NULL },
  };
  GstAggregatorClass *aggregator_class = GST_AGGREGATOR_CLASS (klass);

  aggregator_class->src_event = gst_guided_segment_src_event;
  aggregator_class->aggregate = gst_guided_segment_aggregate;
  aggregator_class->stop = gst_guided_segment_stop;
  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_segment_class, GstGuidedSegment);
  klass->get_outputs = gst_guided_segment_get_outputs;
  klass->second_is_sparse = TRUE;
  gst_guided_base_pair_class_add_pads (klass, "sink", "scribbles",
      GST_VIDEO_CAPS_MAKE ("{ RGBA, BGRA, ARGB, ABGR }"), GST_GUIDED_CAPS);

  gst_guided_property_install (klass, SETTING (output),
      gst_guided_param_output ("GstGuidedSegmentOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided segmentation", "Filter/Effect/Video",
      "Cuts out and follows what is scribbled on, in an RGBA picture (red for "
      "foreground, blue for background) or with the left and right mouse "
      "button",
      GST_GUIDED_AUTHOR);
}

static void
gst_guided_segment_init (GstGuidedSegment *self)
{
}
