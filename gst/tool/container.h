/* Declares the choice of an output's container, and what that container can
 * hold.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "ffmpeg.h"
#include "job.h"

typedef const AVOutputFormat Container;

/* Returns the container that --format or the output's name asks for. It fails
 * and returns NULL if there is none that holds video in one file. */
Container *container_for (const Job *job, GError **error);

/* Tells whether @container is of the MP4 and QuickTime family. */
gboolean container_is_mp4 (Container *container);

/* Tells whether @container has a rotation flag. */
gboolean container_has_rotation (Container *container);

/* Returns a new muxer, with no streams and no file. */
AVFormatContext *container_new_muxer (Container *container);

/* Adds a stream of this @codec to @muxer, and returns it. */
AVStream *container_add_stream (AVFormatContext *muxer,
    const AVCodecParameters *codec, AVRational time_base);

/* Tells whether players will find a stream of this @codec in @container. */
gboolean container_holds (
    Container *container, const AVCodecParameters *codec, AVRational time_base);

/* Opens @encoder with these @options, and tells whether that worked and
 * @container holds its stream.  */
gboolean container_open_encoder (
    Container *container, AVCodecContext *encoder, AVDictionary **options);
