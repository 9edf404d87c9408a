/* Declares the choice of a V4L2 camera's mode: its format, size and rate.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Tells whether @path is a V4L2 device. */
gboolean is_video_device (const char *path);

/* Returns the caps of the best mode that a camera @offers within --size and
 * --rate, or fails and returns NULL. */
GstCaps *camera_choose_mode (
    const Options *options, GstCaps *offers, GError **error);

/* Prints each camera with its modes, and marks the one that would be chosen. */
void camera_list (const Options *options);
