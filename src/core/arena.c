/* The arena allocator of arena.h, on top of the system's allocator. Streams and
 * worker pools each own an arena.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "arena.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

#define HUGE_PAGE ((gsize) 2 << 20)

struct GfArenaBlock {
  GfArenaBlock *next;
};

static guint8 *
align_up (guint8 *pointer, gsize alignment)
{
  return pointer + (-(guintptr) pointer & (alignment - 1));
}

/* Frame rings are walked once per frame, which thrashes a TLB of small pages.
 * This is only advice: a refusal changes nothing but speed. */
static void
prefer_huge_pages (guint8 *data, gsize bytes)
{
#ifdef MADV_HUGEPAGE
  if (bytes >= 2 * HUGE_PAGE) {
    guint8 *start = align_up (data, HUGE_PAGE);

    madvise (start, (bytes - (start - data)) & ~(HUGE_PAGE - 1), MADV_HUGEPAGE);
  }
#endif
}

static gpointer
add_block (GfArena *arena, guint64 bytes, gboolean allowed)
{
  const gsize header = sizeof (GfArenaBlock) + GF_CACHE_LINE;
  GfArenaBlock *block = NULL;

  arena->need += bytes;
  if (allowed && bytes <= G_MAXSIZE - header)
    block = g_try_malloc0 (bytes + header);
  if (!block) {
    arena->failed = TRUE;
    return NULL;
  }
  block->next = arena->blocks;
  arena->blocks = block;

  guint8 *data = align_up ((guint8 *) (block + 1), GF_CACHE_LINE);
  prefer_huge_pages (data, bytes);
  return data;
}

gpointer
gf_arena_alloc (GfArena *arena, guint64 bytes)
{
  return add_block (
      arena, bytes, !arena->failed && arena->need + bytes <= arena->limit);
}

gpointer
gf_arena_alloc_object (GfArena *arena, gsize bytes)
{
  return add_block (arena, bytes, TRUE);
}

void
gf_arena_clear (GfArena *arena)
{
  while (arena->blocks) {
    GfArenaBlock *block = arena->blocks;

    arena->blocks = block->next;
    g_free (block);
  }
}

gpointer
gf_suballocate (GfSuballocator *allocator, gsize bytes)
{
  guint8 *part = allocator->base ? allocator->base + allocator->used : NULL;

  allocator->used += (bytes + GF_CACHE_LINE - 1) & ~(GF_CACHE_LINE - 1);
  return part;
}
