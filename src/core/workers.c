/* The thread pool of workers.h, on POSIX threads. Each stream owns one.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#define _GNU_SOURCE
#include "workers.h"

#include <pthread.h>
#include <sys/mman.h>

#include "arena.h"

/* The passes over one frame follow each other more closely than a sleeping
 * thread can be woken, so a thread polls for this long before it sleeps. It
 * does not yield, which on a busy core would cost it a whole time slice. */
#define SPIN_MICROSECONDS 40

#define MAX_BANDS_PER_THREAD 4

/* Bands keep their rows in scratch memory, and need little stack. GLib's
 * threads would each take the system's default, usually 8 MiB of address space.
 */
#define STACK_BYTES ((gsize) 512 << 10)

/* The address space that threads must leave to the rest of the process. */
#define HEADROOM_BYTES ((gsize) 64 << 20)

typedef struct {
  GfWorkers *workers;
  pthread_t thread;
  guint8 *scratch;
} Worker;

/* A pass ends with its last band, whoever took it, so a thread that the system
 * keeps waiting holds nobody up. Data is published through the atomic counters,
 * as ThreadSanitizer does not see a GMutex. The lock is only for sleeping. */
struct GfWorkers {
  GMutex lock;
  GCond changed;
  int unclaimed; /* bands of this pass, or QUIT */
  int unfinished;
  int sleepers;
  GfBandFunc func;
  gpointer data;
  int n_bands;
  int count;
  Worker members[GF_MAX_THREADS];
  GfArena arena;
};

#define QUIT (-1)

static gboolean
has_work_or_quits (GfWorkers *workers)
{
  return g_atomic_int_get (&workers->unclaimed) != 0;
}

static gboolean
is_finished (GfWorkers *workers)
{
  return g_atomic_int_get (&workers->unfinished) == 0;
}

static void
wait_until (GfWorkers *workers, gboolean (*holds) (GfWorkers *))
{
  const gint64 deadline = g_get_monotonic_time () + SPIN_MICROSECONDS;

  do {
    if (holds (workers))
      return;
  } while (g_get_monotonic_time () < deadline);
  g_mutex_lock (&workers->lock);
  g_atomic_int_inc (&workers->sleepers);
  while (!holds (workers))
    g_cond_wait (&workers->changed, &workers->lock);
  g_atomic_int_add (&workers->sleepers, -1);
  g_mutex_unlock (&workers->lock);
}

static void
wake_sleepers (GfWorkers *workers)
{
  if (g_atomic_int_get (&workers->sleepers) == 0)
    return;
  g_mutex_lock (&workers->lock);
  g_cond_broadcast (&workers->changed);
  g_mutex_unlock (&workers->lock);
}

/* Returns whether it finished the pass. */
static gboolean
take_bands (GfWorkers *workers, guint8 *scratch)
{
  int left;

  while ((left = g_atomic_int_get (&workers->unclaimed)) > 0) {
    if (!g_atomic_int_compare_and_exchange (
            &workers->unclaimed, left, left - 1))
      continue;
    workers->func (workers->data,
        &(GfBand){ workers->n_bands - left, workers->n_bands, scratch });
    if (g_atomic_int_dec_and_test (&workers->unfinished))
      return TRUE;
  }
  return FALSE;
}

static gpointer
work (gpointer data)
{
  Worker *self = data;
  GfWorkers *workers = self->workers;

#ifdef __linux__
  pthread_setname_np (pthread_self (), "guided");
#endif
  while (g_atomic_int_get (&workers->unclaimed) != QUIT) {
    if (take_bands (workers, self->scratch))
      wake_sleepers (workers);
    wait_until (workers, has_work_or_quits);
  }
  return NULL;
}

/* Until there are @n_threads with the caller's, or the system refuses one. */
static void
start_threads (GfWorkers *workers, int n_threads)
{
  pthread_attr_t attributes;

  if (pthread_attr_init (&attributes) != 0)
    return;
  pthread_attr_setstacksize (&attributes, STACK_BYTES);
  for (; workers->count < n_threads; workers->count++) {
    Worker *member = &workers->members[workers->count];

    if (pthread_create (&member->thread, &attributes, work, member) != 0)
      break;
  }
  pthread_attr_destroy (&attributes);
}

static void
stop_threads (GfWorkers *workers)
{
  g_atomic_int_set (&workers->unclaimed, QUIT);
  wake_sleepers (workers);
  for (; workers->count > 1; workers->count--)
    pthread_join (workers->members[workers->count - 1].thread, NULL);
  g_atomic_int_set (&workers->unclaimed, 0);
}

/* Other elements abort if they get no memory or no thread. So the headroom is
 * held while threads start, and after a refusal half of them are given back. */
static void
start_threads_within_limits (GfWorkers *workers, int n_threads)
{
  void *headroom = mmap (
      NULL, HEADROOM_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  if (headroom == MAP_FAILED)
    return;
  start_threads (workers, n_threads);
  if (workers->count < n_threads) {
    const int half = workers->count / 2;

    stop_threads (workers);
    start_threads (workers, half);
  }
  munmap (headroom, HEADROOM_BYTES);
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
  workers->count = 1;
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

  if (n_threads > 1)
    start_threads_within_limits (workers, n_threads);
  return workers;
}

void
gf_workers_free (GfWorkers *workers)
{
  stop_threads (workers);
  gf_arena_clear (&workers->arena);
  g_cond_clear (&workers->changed);
  g_mutex_clear (&workers->lock);
  g_free (workers);
}

int
gf_workers_count (const GfWorkers *workers)
{
  return workers->count;
}

void
gf_workers_run_balanced (
    GfWorkers *workers, int max_bands, GfBandFunc func, gpointer data)
{
  if (workers->count == 1) {
    func (data, &(GfBand){ 0, 1, workers->members[0].scratch });
    return;
  }
  workers->n_bands = workers->count *
      CLAMP (max_bands / workers->count, 1, MAX_BANDS_PER_THREAD);
  workers->func = func;
  workers->data = data;
  g_atomic_int_set (&workers->unfinished, workers->n_bands);
  g_atomic_int_set (&workers->unclaimed, workers->n_bands);
  wake_sleepers (workers);
  if (!take_bands (workers, workers->members[0].scratch))
    wait_until (workers, is_finished);
}

void
gf_workers_run (GfWorkers *workers, GfBandFunc func, gpointer data)
{
  gf_workers_run_balanced (workers, 0, func, data);
}

typedef struct {
  int count;
  GfRowFunc func;
  gconstpointer data;
} RowJob;

static void
run_band_of_rows (gpointer data, const GfBand *band)
{
  const RowJob *job = data;
  const GfRows rows = gf_band_rows (band, job->count);

  for (int row = rows.start; row < rows.end; row++)
    job->func (job->data, row, band->scratch);
}

void
gf_workers_run_rows (
    GfWorkers *workers, int count, GfRowFunc func, gconstpointer data)
{
  gf_workers_run (workers, run_band_of_rows, &(RowJob){ count, func, data });
}
