/* Keeps a live source connected, in its own thread, and puts the frames of all
 * its connections on one timeline. The main thread filters them from a short
 * queue, which drops frames when it is full. route.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "live.h"

#include <malloc.h>

#include "capture.h"
#include "renderer.h"

#define STALL_TIMEOUT (3 * SECOND)
#define FIRST_PAUSE (SECOND / 4)
#define MAX_PAUSE (5 * SECOND)
/* A connection that gives no frame for this long is made again. */
#define CONNECT_TIMEOUT (15 * SECOND)
/* A burst of frames postpones the timeouts by this much at most. */
#define MAX_BURST (30 * SECOND)
/* Sound that is this far behind the video is replaced by silence. */
#define SOUND_TIMEOUT SECOND
#define MAX_QUEUED_SOUNDS 1000

typedef struct {
  Job *job;
  Reader *reader;
  Receiver receiver;
  GMutex lock; /* for all that follows */
  GCond changed;
  GQueue frames, sounds; /* with the result's times */
  GQueue early_sounds;   /* that came before this connection's first frame */
  AVRational rate;       /* nominal, from the first frame on */
  gint64 origin;         /* the monotonic time of the first frame */
  gint64 shift;          /* from this connection's times to the result's */
  gint64 last_time;      /* of the last frame, in the result */
  gint64 last_arrival;   /* of the last frame, or the start */
  gint64 interval;       /* between the last two arrivals of a connection */
  gint64 connected;      /* when the present attempt began */
  gboolean is_flowing;   /* the present attempt has given a frame */
  gboolean is_abandoned; /* the present attempt has been told to stop */
  gboolean is_stopping, has_ended;
  GError *error;
} Live;

/* Releases the lock until something changes, or for 20 ms at most. */
static void
wait_briefly (Live *self)
{
  g_cond_wait_until (&self->changed, &self->lock,
      g_get_monotonic_time () + 20 * G_TIME_SPAN_MILLISECOND);
}

/* Moves @frame to the result's timeline. The first frame of a connection, or
 * one after a jump in its timestamps, is placed at the time of its arrival. */
static void
place_frame (Live *self, AVFrame *frame, AVRational rate)
{
  const gint64 now = monotonic_time (), waited = now - self->last_arrival;
  const gint64 own = frame->pts == AV_NOPTS_VALUE ? now : frame->pts,
               step = own + self->shift - self->last_time;

  if (!self->rate.num) {
    self->rate =
        rate.num > 0 && av_q2d (rate) < 1000 ? rate : (AVRational){ 25, 1 };
    self->origin = now;
  } else if (!self->is_flowing && !self->job->options->quiet) {
    job_print (self->job, "connected again after %.1f seconds",
        (double) waited / SECOND);
  }

  const gint64 earliest =
      self->origin == now ? 0 : self->last_time + SECOND / 1000;
  if (!self->is_flowing || step < -SECOND || step > waited + STALL_TIMEOUT)
    self->shift = MAX (now - self->origin, earliest) - own;
  frame->pts = self->last_time = MAX (own + self->shift, earliest);
  FRAME_DURATION (frame) = frame_period (self->rate);
  self->interval = self->is_flowing ? waited : 0;
  self->last_arrival = now;
  self->is_flowing = TRUE;
}

/* Moves sound by as much as the video, once the first frame has set that. */
static void
place_sounds (Live *self)
{
  while (
      self->early_sounds.length > (self->is_flowing ? 0 : MAX_QUEUED_SOUNDS)) {
    g_autoptr (AVFrame) sound = g_queue_pop_head (&self->early_sounds);

    if (self->is_flowing && sound->pts != AV_NOPTS_VALUE &&
        self->sounds.length < MAX_QUEUED_SOUNDS &&
        llabs ((sound->pts += self->shift) - self->last_time) <
            2 * STALL_TIMEOUT)
      g_queue_push_tail (&self->sounds, g_steal_pointer (&sound));
  }
}

static void
receive (gpointer data, const AVFrame *given, AVRational rate)
{
  Live *self = data;
  g_autoptr (AVFrame) frame = av_frame_clone (given);
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&self->lock);

  if (frame->nb_samples > 0)
    g_queue_push_tail (&self->early_sounds, g_steal_pointer (&frame));
  else
    place_frame (self, frame, rate);
  place_sounds (self);
  if (!frame)
    return;

  /* The queue holds half a second. A frame that is early waits for room. */
  const guint room = CLAMP (self->rate.num / self->rate.den / 2, 4, 30);
  while (self->frames.length >= room && !self->is_stopping &&
      frame->pts > monotonic_time () - self->origin)
    wait_briefly (self);
  if (self->frames.length >= room && !self->is_stopping) {
    free_AVFrame (g_queue_pop_head (&self->frames));
    job_warn (self->job, TOO_SLOW);
  }
  if (!self->is_stopping)
    g_queue_push_tail (&self->frames, g_steal_pointer (&frame));
  g_cond_broadcast (&self->changed);
}

/* Returns the time since the last frame came or was due, whichever is later.
 * HLS delivers the frames of a whole segment ahead of their time. */
static gint64
idle_time (const Live *self)
{
  return monotonic_time () -
      CLAMP (self->origin + self->last_time, self->last_arrival,
          self->last_arrival + MAX_BURST);
}

static gboolean
is_timed_out (const Live *self)
{
  const double timeout = self->job->options->timeout;

  return timeout > 0 && (double) idle_time (self) > timeout * SECOND;
}

/* The first connection may take the whole timeout. */
static gboolean
is_stalled (const Live *self)
{
  if (self->is_flowing)
    return idle_time (self) > (self->interval
                                      ? MAX (STALL_TIMEOUT, 3 * self->interval)
                                      : CONNECT_TIMEOUT);
  return monotonic_time () - self->connected > CONNECT_TIMEOUT &&
      (self->rate.num || self->job->options->timeout == 0);
}

/* Ends a connection that has stalled, even if its decoder then gives up the
 * frames that it held. */
static int
should_stop (void *data)
{
  Live *self = data;
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&self->lock);

  self->is_abandoned |= is_timed_out (self) || is_stalled (self);
  return self->is_stopping || self->is_abandoned;
}

static gpointer
keep_connected (gpointer data)
{
  Live *self = data;

  const double timeout = self->job->options->timeout;
  gint64 pause = FIRST_PAUSE;

  g_mutex_lock (&self->lock);
  while (!self->is_stopping && !self->error) {
    g_autoptr (GError) cause = NULL;

    self->connected = monotonic_time ();
    self->is_flowing = self->is_abandoned = FALSE;
    g_queue_clear_full (&self->early_sounds, free_AVFrame);
    g_mutex_unlock (&self->lock);
    const gboolean has_ended = capture_run (
        self->job, g_steal_pointer (&self->reader), &self->receiver, &cause);
#ifdef __GLIBC__
    /* The next connection's threads would not reuse this one's malloc arenas.
     */
    malloc_trim (0);
#endif
    g_mutex_lock (&self->lock);
    if (self->is_stopping || has_ended)
      break;
    if (!self->rate.num && cause)
      fail (&self->error, "%s", cause->message);
    else if (is_timed_out (self))
      fail (&self->error, TIMED_OUT "%s%s", timeout, cause ? ": " : "",
          cause ? cause->message : "");
    else if (self->is_flowing)
      job_print (self->job,
          "warning: the source is lost, and is opened again: %s",
          cause ? cause->message : "it has stalled");

    /* Several attempts fit into the timeout. */
    self->receiver.answer_timeout = ANSWER_TIMEOUT (
        self->is_flowing ? 0 : monotonic_time () - self->connected);
    pause = self->is_flowing
        ? FIRST_PAUSE
        : MIN (pause * 3 / 2,
              timeout > 0 ? MIN (llrint (timeout * SECOND / 8), MAX_PAUSE)
                          : MAX_PAUSE);
    for (const gint64 end = monotonic_time () + pause;
         !self->is_stopping && !self->error && monotonic_time () < end;)
      wait_briefly (self);
  }
  self->has_ended = TRUE;
  g_mutex_unlock (&self->lock);
  return NULL;
}

/* Takes the next frame into @item, or first the sound that precedes it, or NULL
 * if nothing comes for a moment. It returns FALSE at the end. */
static gboolean
take (Live *self, AVFrame **item)
{
  const gint64 limit = self->job->options->limit;
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&self->lock);
  const AVFrame *frame = g_queue_peek_head (&self->frames);
  const AVFrame *sound = g_queue_peek_head (&self->sounds);
  const gboolean is_sound_next =
      sound && sound->pts < MIN (frame ? frame->pts : self->last_time, limit);

  *item = g_queue_pop_head (is_sound_next ? &self->sounds : &self->frames);
  g_cond_broadcast (&self->changed);
  if (*item)
    return (*item)->pts < limit;
  if (self->has_ended)
    return FALSE;
  wait_briefly (self);
  return !self->rate.num || monotonic_time () - self->origin <= limit + SECOND;
}

/* Overdue sound is replaced by silence before each frame. Frames that come in a
 * burst are ahead of the clock, and do not make their sound overdue. */
static void
render (Live *self, Renderer *renderer, AVFrame *item, GError **error)
{
  const int n_channels = g_atomic_int_get (&self->receiver.n_channels);
  const AVFrame silence = { .ch_layout.nb_channels = n_channels,
    .pts = MIN (item->pts, monotonic_time () - self->origin) - SOUND_TIMEOUT };

  if (item->nb_samples > 0)
    renderer_put_sound (renderer, item, error);
  else if (n_channels == 0 || renderer_put_sound (renderer, &silence, error))
    renderer_put_frame (renderer, item, self->rate, error);
}

gboolean
live_run (Job *job, Reader *reader, GError **error)
{
  Live self = { job, reader, { receive, should_stop, &self },
    .last_arrival = monotonic_time () };
  Renderer *renderer = renderer_new (job, NULL, error);

  if (renderer) {
    GThread *thread = g_thread_new ("source", keep_connected, &self);

    for (gboolean continues = TRUE;
         continues && !*error && !renderer_should_stop (renderer);) {
      g_autoptr (AVFrame) item = NULL;

      continues = take (&self, &item);
      if (continues && item)
        render (&self, renderer, item, error);
    }
    g_mutex_lock (&self.lock);
    self.is_stopping = TRUE;
    g_mutex_unlock (&self.lock);
    g_thread_join (thread);
    renderer_finish (renderer, error);
  }
  if (self.error) {
    g_clear_error (error);
    g_propagate_error (error, self.error);
  }
  g_clear_pointer (&self.reader, reader_free);
  g_queue_clear_full (&self.frames, free_AVFrame);
  g_queue_clear_full (&self.sounds, free_AVFrame);
  g_queue_clear_full (&self.early_sounds, free_AVFrame);
  g_mutex_clear (&self.lock);
  g_cond_clear (&self.changed);
  return !*error;
}
