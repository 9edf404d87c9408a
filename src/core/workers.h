/* Threads that each work on one band of a picture.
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

/* A band's share of @height rows. Planes of one height are split alike, so
 * one thread writes all the components of an interleaved row. */
static inline GfRows
gf_band_rows (const GfBand *band, int height)
{
  return (GfRows){ height * band->index / band->count,
    height * (band->index + 1) / band->count };
}

typedef void (*GfBandFunc) (gpointer data, const GfBand *band);

/* The caller is one of the @n_threads. Returns NULL if there is no memory. Near
 * a limit on threads or address space there are fewer bands, with the same
 * result. */
GfWorkers *gf_workers_new (int n_threads, gsize scratch_size);
void gf_workers_free (GfWorkers *workers);

int gf_workers_count (const GfWorkers *workers);

/* Calls @func for a band per thread, and returns when all have finished. */
void gf_workers_run (GfWorkers *workers, GfBandFunc func, gpointer data);

/* Calls @func for each of @count rows, in bands, with the thread's scratch
 * memory. The rows must not depend on each other. */
typedef void (*GfRowFunc) (gconstpointer data, int row, guint8 *scratch);
void gf_workers_run_rows (
    GfWorkers *workers, int count, GfRowFunc func, gconstpointer data);

/* Like gf_workers_run(), with up to four bands for each thread, so that one on
 * a busy or slow core can take fewer. @most is the count that is worth its
 * overlap. */
void gf_workers_run_balanced (
    GfWorkers *workers, int most, GfBandFunc func, gpointer data);
