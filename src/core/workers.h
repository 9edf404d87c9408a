/* A thread pool for fork-join loops. Filters split a frame into horizontal
 * bands, and each thread works on one band at a time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_MAX_THREADS 64

typedef struct GfWorkers GfWorkers;

typedef struct {
  int index, count;
  guint8 *scratch; /* this thread's own; holds whatever the last job left */
} GfBand;

typedef struct {
  int start, end;
} GfRows;

/* Returns the band's rows out of @height. Planes of one height are split alike,
 * so one thread writes all the components of an interleaved row. */
static inline GfRows
gf_band_rows (const GfBand *band, int height)
{
  return (GfRows){ height * band->index / band->count,
    height * (band->index + 1) / band->count };
}

typedef void (*GfBandFunc) (gpointer data, const GfBand *band);

/* Returns a pool in which the caller is one of the @n_threads, or NULL if there
 * is no memory. Near a limit on threads or address space it has fewer threads,
 * which changes no result. */
GfWorkers *gf_workers_new (int n_threads, gsize scratch_size);
/* Joins the threads, and frees their scratch memory. */
void gf_workers_free (GfWorkers *workers);

/* Returns the number of threads, with the caller's. */
int gf_workers_count (const GfWorkers *workers);

/* Calls @func for a band per thread, and returns when all have finished. */
void gf_workers_run (GfWorkers *workers, GfBandFunc func, gpointer data);

/* Calls @func for each of @count rows, in bands, with the thread's scratch
 * memory. The rows must not depend on each other. */
typedef void (*GfRowFunc) (gconstpointer data, int row, guint8 *scratch);
void gf_workers_run_rows (
    GfWorkers *workers, int count, GfRowFunc func, gconstpointer data);

/* Like gf_workers_run(), with up to four bands for each thread, so that one on
 * a busy or slow core can take fewer. The number of bands stays within
 * @max_bands where that allows, as each band repeats some work. */
void gf_workers_run_balanced (
    GfWorkers *workers, int max_bands, GfBandFunc func, gpointer data);
