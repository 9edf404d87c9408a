/* SPDX-License-Identifier: LGPL-2.1-or-later */
#define _GNU_SOURCE
#include "workers.h"

#ifdef __linux__
#include <sched.h>
#endif

#include "arena.h"

/* The passes over one frame follow each other more closely than a sleeping
 * thread can be woken, so a thread yields for this long before it sleeps. */
#define SPIN_MICROSECONDS 100

#define MAX_BANDS_PER_THREAD 4

typedef struct {
  GfWorkers *workers;
  GThread *thread;
  guint8 *scratch;
} Worker;

/* The two counters publish everything else: the lock only serves sleeping.
 * ThreadSanitizer can follow that, as it cannot follow GLib's locks. */
struct GfWorkers {
  GMutex lock;
  GCond changed;
  int started;     /* rounds handed out */
  int finished;    /* threads done with this round */
  GfBandFunc func; /* NULL tells the threads to end */
  gpointer data;
  int n_bands, next_band;
  int count;
  Worker members[GF_MAX_THREADS];
  GfArena arena;
};

static void
wait_for (GfWorkers *workers, const int *counter, int value)
{
  const gint64 deadline = g_get_monotonic_time () + SPIN_MICROSECONDS;

  while (g_get_monotonic_time () < deadline) {
    if (g_atomic_int_get (counter) == value)
      return;
    g_thread_yield ();
  }
  g_mutex_lock (&workers->lock);
  while (g_atomic_int_get (counter) != value)
    g_cond_wait (&workers->changed, &workers->lock);
  g_mutex_unlock (&workers->lock);
}

static void
wake_all (GfWorkers *workers)
{
  g_mutex_lock (&workers->lock);
  g_cond_broadcast (&workers->changed);
  g_mutex_unlock (&workers->lock);
}

static int
next_round (int round)
{
  return (round + 1) & 0xffff;
}

static void
take_bands (GfWorkers *workers, guint8 *scratch)
{
  GfBand band = { 0, workers->n_bands, scratch };

  while ((band.index = g_atomic_int_add (&workers->next_band, 1)) < band.count)
    workers->func (workers->data, &band);
}

static gpointer
work (gpointer data)
{
  Worker *self = data;
  GfWorkers *workers = self->workers;

  for (int round = 1;; round = next_round (round)) {
    wait_for (workers, &workers->started, round);
    if (!workers->func)
      return NULL;
    take_bands (workers, self->scratch);
    g_atomic_int_inc (&workers->finished);
    wake_all (workers);
  }
}

static void
start_round (GfWorkers *workers, GfBandFunc func, gpointer data)
{
  workers->func = func;
  workers->data = data;
  g_atomic_int_set (&workers->next_band, 0);
  g_atomic_int_set (&workers->finished, 0);
  g_atomic_int_set (
      &workers->started, next_round (g_atomic_int_get (&workers->started)));
  wake_all (workers);
}

GfWorkers *
gf_workers_new (int n_threads, gsize scratch_size)
{
  g_return_val_if_fail (n_threads >= 1 && n_threads <= GF_MAX_THREADS, NULL);

  GfWorkers *workers = g_try_new0 (GfWorkers, 1);
  if (!workers)
    return NULL;

  g_mutex_init (&workers->lock);
  g_cond_init (&workers->changed);
  workers->arena.limit = G_MAXUINT64;
  for (int i = 0; i < n_threads; i++) {
    workers->members[i].workers = workers;
    workers->members[i].scratch =
        gf_arena_alloc (&workers->arena, scratch_size);
  }
  if (workers->arena.failed) {
    gf_workers_free (workers);
    return NULL;
  }

  for (workers->count = 1; workers->count < n_threads; workers->count++) {
    Worker *member = &workers->members[workers->count];

    member->thread = g_thread_try_new ("guided", work, member, NULL);
    if (!member->thread)
      break;
  }
  return workers;
}

void
gf_workers_free (GfWorkers *workers)
{
  start_round (workers, NULL, NULL);
  for (int i = 1; i < workers->count; i++)
    g_thread_join (workers->members[i].thread);
  gf_arena_clear (&workers->arena);
  g_cond_clear (&workers->changed);
  g_mutex_clear (&workers->lock);
  g_free (workers);
}

/* Older versions of GLib count processors without regard to affinity. */
guint
gf_workers_available (void)
{
#ifdef __linux__
  cpu_set_t allowed;

  if (sched_getaffinity (0, sizeof allowed, &allowed) == 0)
    return CPU_COUNT (&allowed);
#endif
  return g_get_num_processors ();
}

int
gf_workers_count (const GfWorkers *workers)
{
  return workers->count;
}

void
gf_workers_run_balanced (
    GfWorkers *workers, int most, GfBandFunc func, gpointer data)
{
  if (workers->count == 1) {
    func (data, &(GfBand){ 0, 1, workers->members[0].scratch });
    return;
  }
  workers->n_bands =
      workers->count * CLAMP (most / workers->count, 1, MAX_BANDS_PER_THREAD);
  start_round (workers, func, data);
  take_bands (workers, workers->members[0].scratch);
  wait_for (workers, &workers->finished, workers->count - 1);
}

void
gf_workers_run (GfWorkers *workers, GfBandFunc func, gpointer data)
{
  gf_workers_run_balanced (workers, 0, func, data);
}
