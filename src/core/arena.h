/* Arena allocation: memory that is counted against a limit and freed together.
 * Every filter takes all its memory from its stream's arena.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_CACHE_LINE ((gsize) 64)

typedef struct GfArenaBlock GfArenaBlock;

typedef struct {
  guint64 limit;
  guint64 need;    /* all that was asked for, granted or not */
  gboolean failed; /* a request passed the limit, or the system refused it */
  GfArenaBlock *blocks;
} GfArena;

/* Returns zeroed memory, aligned to a cache line, or NULL from the first
 * failure on. Requests are still counted after that, so that a constructor can
 * run to its end and its caller can report the whole need. */
gpointer gf_arena_alloc (GfArena *arena, guint64 bytes);

/* Like gf_arena_alloc(), but ignores the limit. It is for the small structs
 * whose constructors count the rest. */
gpointer gf_arena_alloc_object (GfArena *arena, gsize bytes);

/* Frees all memory of the arena. Its counters stay as they are. */
void gf_arena_clear (GfArena *arena);

/* Hands out consecutive parts of one block. With a NULL base it only
 * measures, so that one function can both size and divide a block. */
typedef struct {
  guint8 *base;
  gsize used;
} GfSuballocator;

/* Returns the next @bytes of the block, aligned to a cache line. */
gpointer gf_suballocate (GfSuballocator *allocator, gsize bytes);
