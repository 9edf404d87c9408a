/* Declares the filter, which passes frames through the denoiser or through the
 * elements of --filter.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frames.h"

typedef struct Filter Filter;

/* Returns a filter that rotates or flips frames by @orientation, filters them
 * and gives them to
 * @emit, or NULL on failure. @preset is the denoiser's unless the options name
 * another. Only filter_push() and filter_drain() call @emit. */
Filter *filter_new (Job *job, const char *preset,
    GstVideoOrientationMethod orientation, FrameFunc emit, gpointer data,
    GError **error);

/* Takes a @frame of any format, and waits while the filter is behind. Frames
 * must come with rising times, and are converted to the spec of the first. */
gboolean filter_push (
    Filter *filter, const AVFrame *frame, AVRational rate, GError **error);

/* Ends the stream, and emits the frames that remain. */
gboolean filter_drain (Filter *filter, GError **error);

/* Stops the pipeline and frees @filter. */
void filter_free (Filter *filter);

/* Filters a @frame alone, and returns the result, or NULL on failure. */
AVFrame *filter_still (Job *job, const AVFrame *frame, GError **error);
