/* Which muxer and encoder serve a file name and a stream, and which package has
 * what is missing.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Debian's packages. */
#define BASE "gstreamer1.0-plugins-base"
#define GOOD "gstreamer1.0-plugins-good"
#define BAD "gstreamer1.0-plugins-bad"
#define UGLY "gstreamer1.0-plugins-ugly"
#define LIBAV "gstreamer1.0-libav"

/* Only the first has a flag for rotation, and only the second chapters. */
typedef enum {
  FAMILY_MP4,
  FAMILY_MATROSKA,
  FAMILY_OTHER
} Family;

/* One with no codecs holds raw video alone. */
typedef struct {
  const char *extensions; /* each between spaces */
  const char *muxer, *package;
  const char *video_caps; /* the codec, if the input's does not fit */
  const char *sound_encoder, *sound_caps; /* likewise */
  Family family;
} Container;

/* Whether @path ends in one of @extensions, in any letter case. */
gboolean has_extension (const char *path, const char *extensions);

const Container *container_for (const char *path, GError **error);

/* @caps with only what tells one codec from another. */
GstCaps *bare_codec (const GstCaps *caps);

/* The template of @muxer's pads that may take @caps, or NULL. With @loosely,
 * only the codec counts, since a parser can change the rest. */
GstPadTemplate *muxer_template (
    GstElement *muxer, const GstCaps *caps, gboolean loosely);

/* Names the package in its error. */
GstElement *make_element (
    const char *factory, const char *package, GError **error);

/* The best parser for @caps, or NULL. */
GstElement *make_parser (const GstCaps *caps);

/* The decoder that keeps the chroma of JPEG data with this @start. Unless it
 * @is_framed, its buffers need not be whole pictures. */
GstElement *make_jpeg_decoder (
    const Job *job, GBytes *start, gboolean is_framed, GError **error);

/* For video that came as @coded, and was decoded to @info. @codec gets the caps
 * of what it makes. */
GstElement *make_encoder (const Job *job, const Container *container,
    GstElement *muxer, const GstCaps *coded, const GstVideoInfo *info,
    GstCaps **codec, GError **error);

/* The codec's name, for the user. */
gchar *describe_codec (const GstCaps *caps);

/* From a missing-plugin message, or NULL if it is none. */
gchar *describe_missing_plugin (GstMessage *message);
