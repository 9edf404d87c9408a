/**
 * SECTION:element-guidedsegment
 *
 * Cuts an object out of a video from a few scribbles, and tracks it. Scribbles
 * come as an RGBA image, red on the foreground and blue on the background, or
 * by dragging in the video window with the left and the right button. They
 * belong to the frame at which they arrive.
 *
 * |[
 * gst-launch-1.0 guidedsegment name=s ! videoconvert ! autovideosink \
 *     filesrc location=input.mp4 ! decodebin ! s.sink \
 *     filesrc location=scribbles.png ! pngdec ! s.scribbles
 * ]|
 *
 * Since: 0.1.0
 */
/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/video/navigation.h>

#include "base/gstguidedparams.h"
#include "gstguidedelements.h"
#include "pair/gstguidedbasepair.h"
#include "segment/segment.h"

#define LEFT_BUTTON 1
#define RIGHT_BUTTON 3

#define WARNING_NO_SCRIBBLES 1
#define WARNING_TOO_MANY_COLORS 2

GST_GUIDED_DEFINE_ELEMENT (guidedsegment, GstGuidedSegment, gst_guided_segment,
    Pair, GfSegmentSettings)

static GstGuidedOutputs
gst_guided_segment_get_outputs (gconstpointer settings,
    const GstVideoInfo *info, const GstVideoInfo *scribbles)
{
  switch (((const GfSegmentSettings *) settings)->output) {
    case GF_SEGMENT_MASK:
      return (GstGuidedOutputs){ { GST_VIDEO_FORMAT_GRAY8 }, NULL };
    case GF_SEGMENT_ALPHA:
      return gst_guided_alpha_outputs (info);
    case GF_SEGMENT_LABELS:
      return (GstGuidedOutputs){ { GST_GUIDED_RGB_LIST }, NULL };
    default:
      if (GST_VIDEO_INFO_IS_GRAY (info))
        return (GstGuidedOutputs){ { GST_VIDEO_FORMAT_RGB }, NULL };
      return (GstGuidedOutputs){ { GST_VIDEO_INFO_FORMAT (info) }, info };
  }
}

/* Turns a drag with the left or the right mouse button into a scribble. */
static void
gst_guided_segment_navigate (GstGuidedBasePair *pair, GstEvent *event)
{
  const GstNavigationEventType type = gst_navigation_event_get_type (event);
  const gboolean moves = type == GST_NAVIGATION_EVENT_MOUSE_MOVE;
  const gboolean presses = type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_PRESS;
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pair->pairing.main.pad);
  GstVideoInfo info;
  gdouble x, y;
  int button = LEFT_BUTTON;

  if (!caps || !gst_video_info_from_caps (&info, caps) ||
      !(moves ? gst_navigation_event_parse_mouse_move_event (event, &x, &y)
              : (presses ||
                    type == GST_NAVIGATION_EVENT_MOUSE_BUTTON_RELEASE) &&
                  gst_navigation_event_parse_mouse_button_event (
                      event, &button, &x, &y)) ||
      (button != LEFT_BUTTON && button != RIGHT_BUTTON))
    return;

  GST_OBJECT_LOCK (pair);
  gf_strokes_add (&((Instance *) pair)->settings.strokes,
      moves         ? GF_PEN_MOVE
          : presses ? GF_PEN_DOWN
                    : GF_PEN_UP,
      button == LEFT_BUTTON ? GF_FOREGROUND : GF_BACKGROUND,
      (x + 0.5) / info.width, (y + 0.5) / info.height);
  GST_OBJECT_UNLOCK (pair);
}

/* Posts the warnings that the filter has reported. Only this thread writes
 * those fields of the settings, so it needs no lock. */
static void
gst_guided_segment_processed (GstGuidedBasePair *pair)
{
  const GfSegmentSettings *settings = &((Instance *) pair)->settings;

  if (settings->unscribbled)
    gst_guided_base_pair_warn_once (pair, WARNING_NO_SCRIBBLES,
        "There are no scribbles yet, so everything is foreground: send red "
        "and blue ones to the scribbles pad, or drag in the video window");
  if (settings->too_many_colors)
    gst_guided_base_pair_warn_once (pair, WARNING_TOO_MANY_COLORS,
        "The scribbles have more than " G_STRINGIFY (
            GF_MAX_LABELS) " colours, so later ones join the "
                           "label nearest to them");
}

static void
gst_guided_segment_stop (GstGuidedBasePair *pair)
{
  GfSegmentSettings *settings = &((Instance *) pair)->settings;

  GST_OBJECT_LOCK (pair);
  *settings = (GfSegmentSettings){ .output = settings->output };
  GST_OBJECT_UNLOCK (pair);
}

static void
gst_guided_segment_class_init (GstGuidedSegmentClass *klass)
{
  static const GEnumValue outputs[] = {
    { GF_SEGMENT_MASK, "A soft GRAY8 matte, white on the foreground", "mask" },
    { GF_SEGMENT_ALPHA, "The frame, with that matte as its alpha", "alpha" },
    { GF_SEGMENT_LABELS,
        "Every scribble colour is a label, and each pixel has its label's "
        "colour",
        "labels" },
    { GF_SEGMENT_RECOLOR, "The frame's luma with the label's chroma",
        "recolor" },
    { 0, NULL, NULL },
  };

  klass->navigate = gst_guided_segment_navigate;
  klass->processed = gst_guided_segment_processed;
  klass->stop = gst_guided_segment_stop;
  klass->runner = GST_GUIDED_RUNNER_CLASS (gf_segment_class);
  klass->get_outputs = gst_guided_segment_get_outputs;
  klass->second_mode = GST_GUIDED_SECOND_SPARSE;
  gst_guided_base_pair_class_add_pads (klass, "sink", "scribbles",
      GST_VIDEO_CAPS_MAKE ("{ RGBA, BGRA, ARGB, ABGR }"), GST_GUIDED_CAPS);

  /**
   * GstGuidedSegment:output:
   *
   * Since: 0.1.0
   */
  GST_GUIDED_INSTALL (klass, output,
      gst_guided_param_output ("GstGuidedSegmentOutput", outputs));

  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Guided segmentation", "Filter/Effect/Video",
      "Cuts out and tracks what is scribbled on, in an RGBA image (red for "
      "foreground, blue for background) or with the left and right mouse "
      "button",
      GST_GUIDED_AUTHOR);
}
