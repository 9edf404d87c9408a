/* Runs gst-rtsp-server in its own thread, for the renderer. All clients share
 * one media pipeline, which gets packets that are already encoded.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "server.h"

#include <gst/app/app.h>
#include <gst/rtsp-server/rtsp-server.h>

#include "transcoder.h"

#define SOURCE                                                                 \
  "appsrc is-live=true min-latency=0 format=time max-bytes=0 max-buffers=100 " \
  "leaky-type=downstream "
#define VIDEO                                                              \
  SOURCE                                                                   \
  "name=video caps=video/x-h264,stream-format=byte-stream,alignment=au ! " \
  "rtph264pay name=pay0 pt=96 config-interval=-1 "
/* The codec data is that of AAC-LC at 48 kHz, with the number of channels. */
#define SOUND                                               \
  SOURCE "name=sound "                                      \
         "caps=audio/mpeg,mpegversion=4,stream-format=raw," \
         "codec_data=(buffer)%04x ! rtpmp4gpay name=pay1 pt=97"

struct Server {
  GstRTSPServer *rtsp;
  GstRTSPMediaFactory *factory;
  GMainContext *context;
  gint is_stopping; /* atomic */
  GThread *thread;
  GWeakRef media;    /* its bin, while there are clients */
  gint wants_key;    /* atomic: a client has just started */
  gint is_new_media; /* atomic */
  gint64 shift;      /* from the times of frames to the media's running time */
  gint64 next_key;
  Encoder encoder;
  Transcoder *sound;
};

/* The source sets the pace. Sinks that waited for a packet's time would keep
 * whatever delay the first packet had. */
static void
on_element (
    GstBin *pipeline, GstBin *parent, GstElement *element, gpointer data)
{
  if (GST_IS_BASE_SINK (element))
    gst_base_sink_set_ts_offset (GST_BASE_SINK (element), -SECOND);
}

static void
on_media (GstRTSPMediaFactory *factory, GstRTSPMedia *media, Server *self)
{
  g_autoptr (GstElement) bin = gst_rtsp_media_get_element (media);

  g_signal_connect (GST_OBJECT_PARENT (bin), "deep-element-added",
      G_CALLBACK (on_element), NULL);
  g_atomic_int_set (&self->is_new_media, TRUE);
  g_weak_ref_set (&self->media, bin);
}

static void
on_play (GstRTSPClient *client, GstRTSPContext *context, Server *self)
{
  g_atomic_int_set (&self->wants_key, TRUE);
}

static void
on_client (GstRTSPServer *rtsp, GstRTSPClient *client, Server *self)
{
  g_signal_connect (client, "play-request", G_CALLBACK (on_play), self);
}

static gboolean
expire_sessions (gpointer rtsp)
{
  g_autoptr (GstRTSPSessionPool) pool = gst_rtsp_server_get_session_pool (rtsp);

  gst_rtsp_session_pool_cleanup (pool);
  return G_SOURCE_CONTINUE;
}

static void
require_password (Server *self, const char *user, const char *password)
{
  g_autoptr (GstRTSPAuth) auth = gst_rtsp_auth_new ();
  g_autoptr (GstRTSPToken) token = gst_rtsp_token_new (
      GST_RTSP_TOKEN_MEDIA_FACTORY_ROLE, G_TYPE_STRING, "viewer", NULL);

  gst_rtsp_auth_set_supported_methods (auth, GST_RTSP_AUTH_DIGEST);
  gst_rtsp_auth_add_digest (auth, user, password, token);
  gst_rtsp_server_set_auth (self->rtsp, auth);
  gst_rtsp_media_factory_add_role (self->factory, "viewer",
      GST_RTSP_PERM_MEDIA_FACTORY_ACCESS, G_TYPE_BOOLEAN, TRUE,
      GST_RTSP_PERM_MEDIA_FACTORY_CONSTRUCT, G_TYPE_BOOLEAN, TRUE, NULL);
}

static gboolean
send_packet (Server *self, const char *name, const AVPacket *packet)
{
  g_autoptr (GstBin) bin = g_weak_ref_get (&self->media);
  g_autoptr (GstElement) source = bin ? gst_bin_get_by_name (bin, name) : NULL;
  const gint64 time =
      av_rescale_q (packet->pts, packet->time_base, NANOSECONDS) + self->shift;

  if (source && time >= 0 && !g_atomic_int_get (&self->is_new_media)) {
    GstBuffer *buffer = gst_buffer_new_memdup (packet->data, packet->size);

    GST_BUFFER_PTS (buffer) = time;
    GST_BUFFER_FLAG_SET (buffer,
        packet->flags & AV_PKT_FLAG_KEY ? 0 : GST_BUFFER_FLAG_DELTA_UNIT);
    gst_app_src_push_buffer (GST_APP_SRC (source), buffer);
  }
  return TRUE;
}

static gboolean
send_video (gpointer self, AVPacket *packet, GError **error)
{
  return send_packet (self, "video", packet);
}

static gboolean
send_sound (gpointer self, AVPacket *packet, GError **error)
{
  return send_packet (self, "sound", packet);
}

Server *
server_new (const Job *job, GError **error)
{
  const char *where = job->options->serve, *colon = strrchr (where, ':');
  const char *user = g_getenv ("GST_GUIDED_SERVE_USER"),
             *password = g_getenv ("GST_GUIDED_SERVE_PASSWORD");
  const gboolean has_password = user && *user && password && *password;
  g_autofree gchar *host = colon
      ? g_strstrip (g_strdelimit (g_strndup (where, colon - where), "[]", ' '))
      : g_strdup ("127.0.0.1");
  g_autoptr (GInetAddress) address = g_inet_address_new_from_string (host);

  if (!has_password && !g_str_equal (host, "localhost") &&
      !(address && g_inet_address_get_is_loopback (address))) {
    fail (error,
        "to serve on %s, set GST_GUIDED_SERVE_USER and "
        "GST_GUIDED_SERVE_PASSWORD",
        host);
    return NULL;
  }

  Server *self = g_new (Server, 1);

  *self = (Server){ .rtsp = gst_rtsp_server_new (),
    .factory = gst_rtsp_media_factory_new (),
    .context = g_main_context_new (),
    .encoder = { job, av_guess_format ("h264", NULL, NULL), send_video, self,
        .is_live = TRUE } };
  g_object_set (
      self->rtsp, "address", host, "service", colon ? colon + 1 : where, NULL);
  g_object_set (self->factory, "shared", TRUE, "protocols",
      GST_RTSP_LOWER_TRANS_UDP | GST_RTSP_LOWER_TRANS_TCP, NULL);
  g_signal_connect (
      self->factory, "media-configure", G_CALLBACK (on_media), self);
  g_signal_connect (
      self->rtsp, "client-connected", G_CALLBACK (on_client), self);
  if (has_password)
    require_password (self, user, password);

  g_autoptr (GstRTSPMountPoints) mounts =
      gst_rtsp_server_get_mount_points (self->rtsp);
  g_autoptr (GSource) listener =
      gst_rtsp_server_create_source (self->rtsp, NULL, error);
  g_autoptr (GSource) timer = g_timeout_source_new_seconds (2);
  gst_rtsp_mount_points_add_factory (
      mounts, "/stream", g_object_ref (self->factory));
  if (!listener) {
    g_prefix_error (error, "cannot serve on %s: ", where);
    server_free (self);
    return NULL;
  }
  g_source_set_callback (timer, expire_sessions, self->rtsp, NULL);
  g_source_attach (timer, self->context);
  g_source_attach (listener, self->context);
  return self;
}

static gpointer
serve (gpointer data)
{
  Server *self = data;

  while (!g_atomic_int_get (&self->is_stopping))
    g_main_context_iteration (self->context, TRUE);
  return NULL;
}

gboolean
server_put_frame (
    Server *self, const AVFrame *frame, AVRational rate, GError **error)
{
  if (!self->thread) {
    g_autofree gchar *text = self->sound
        ? g_strdup_printf (VIDEO SOUND,
              0x1180 | self->sound->encoder->ch_layout.nb_channels << 3)
        : g_strdup (VIDEO);

    if (!encoder_open (&self->encoder, frame, rate, error))
      return FALSE;
    gst_rtsp_media_factory_set_launch (self->factory, text);
    self->thread = g_thread_new ("server", serve, self);
  }

  /* With no client, no video is encoded. The sound always is. */
  g_autoptr (GstElement) bin = g_weak_ref_get (&self->media);
  const GstClockTime now = bin && GST_STATE (bin) == GST_STATE_PLAYING
      ? gst_element_get_current_running_time (bin)
      : GST_CLOCK_TIME_NONE;
  if (!GST_CLOCK_TIME_IS_VALID (now))
    return TRUE;

  const gboolean is_new =
      g_atomic_int_compare_and_exchange (&self->is_new_media, TRUE, FALSE);
  const gboolean is_key =
      g_atomic_int_compare_and_exchange (&self->wants_key, TRUE, FALSE) ||
      is_new || frame->pts >= self->next_key;
  if (is_new)
    self->shift = (gint64) now - frame->pts;
  if (is_key)
    self->next_key = frame->pts + SECOND;
  return encoder_put (&self->encoder, frame, is_key, error);
}

gboolean
server_put_sound (Server *self, const AVFrame *frame, GError **error)
{
  if (!self->sound)
    self->sound = transcoder_new_live (
        av_guess_format ("mp4", NULL, NULL), frame, send_sound, self);
  return !self->sound || transcoder_put_sound (self->sound, frame, error);
}

static GstRTSPFilterResult
disconnect_client (GstRTSPServer *rtsp, GstRTSPClient *client, gpointer self)
{
  g_signal_handlers_disconnect_by_data (client, self);
  return GST_RTSP_FILTER_REMOVE;
}

void
server_free (Server *self)
{
  g_atomic_int_set (&self->is_stopping, TRUE);
  g_main_context_wakeup (self->context);
  g_clear_pointer (&self->thread, g_thread_join);
  g_signal_handlers_disconnect_by_data (self->factory, self);
  gst_rtsp_server_client_filter (self->rtsp, disconnect_client, self);
  g_weak_ref_clear (&self->media);
  encoder_clear (&self->encoder);
  g_clear_pointer (&self->sound, transcoder_free);
  g_main_context_unref (self->context);
  g_object_unref (self->factory);
  g_object_unref (self->rtsp);
  g_free (self);
}
