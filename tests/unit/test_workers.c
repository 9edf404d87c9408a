/* Worker threads in a process that may have only so many. The limit is
 * imitated, since the system's own does not bind root.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <errno.h>
#include <pthread.h>

#include "core/workers.h"

static int n_running, n_allowed;

/* The linker's --wrap option sends the library's calls here. */
int real_create (pthread_t *thread, const pthread_attr_t *attributes,
    void *(*func) (void *), void *data) __asm__("__real_pthread_create");
int limited_create (pthread_t *thread, const pthread_attr_t *attributes,
    void *(*func) (void *), void *data) __asm__("__wrap_pthread_create");
int real_join (pthread_t thread, void **result) __asm__("__real_pthread_join");
int counted_join (pthread_t thread, void **result) __asm__(
    "__wrap_pthread_join");

int
limited_create (pthread_t *thread, const pthread_attr_t *attributes,
    void *(*func) (void *), void *data)
{
  if (n_running == n_allowed)
    return EAGAIN;
  n_running++;
  return real_create (thread, attributes, func, data);
}

int
counted_join (pthread_t thread, void **result)
{
  n_running--;
  return real_join (thread, result);
}

#define HEIGHT 100

static void
count_rows (gpointer total, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, HEIGHT);

  g_atomic_int_add ((int *) total, rows.end - rows.start);
}

/* Returns the threads that were started. All rows must be worked on. */
static int
threads_taken (int wanted, int allowed)
{
  int total = 0;

  n_allowed = allowed;

  GfWorkers *workers = gf_workers_new (wanted, 64);
  const int taken = n_running;
  g_assert_cmpint (gf_workers_count (workers), ==, taken + 1);
  gf_workers_run (workers, count_rows, &total);
  g_assert_cmpint (total, ==, HEIGHT);
  gf_workers_free (workers);
  g_assert_cmpint (n_running, ==, 0);
  return taken;
}

static void
test_thread_limit (void)
{
  g_assert_cmpint (threads_taken (8, 100), ==, 7);
  for (int allowed = 0; allowed <= 20; allowed++)
    g_assert_cmpint (threads_taken (GF_MAX_THREADS, allowed), <=, allowed / 2);
  g_assert_cmpint (threads_taken (GF_MAX_THREADS, 20), >, 4);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/workers/thread-limit", test_thread_limit);
  return g_test_run ();
}
