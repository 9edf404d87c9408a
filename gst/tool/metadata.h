/* Declares the copying of a video's metadata from the input to the result.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "container.h"
#include "reader.h"

/* Copies the tags, flags and side data of a stream of @reader. Of the filtered
 * stream it leaves out what is no longer true. */
void metadata_copy_stream (const Reader *reader, const AVStream *from,
    AVFormatContext *muxer, AVStream *to);

/* Copies the file's tags and the chapters of the excerpt. Call it once @muxer
 * has all its streams. */
void metadata_copy_file (const Reader *reader, AVFormatContext *muxer);

/* Appends the input's XMP to an MP4 file whose trailer has been written. */
void metadata_append_xmp (const Reader *reader, AVFormatContext *muxer);

/* Reads back the finished @file, and warns of all that @muxer was given and did
 * not write. A NULL @file is a pipe, which cannot be read back. */
void metadata_warn_of_losses (
    const Job *job, const AVFormatContext *muxer, const char *file);

/* Returns the rotation or flip that shows the video upright, or the identity if
 * the output can store it as a flag. */
GstVideoOrientationMethod metadata_orientation (const Reader *reader);
