/* Storage for the last few frames of something, as rows of whole vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"

typedef struct {
  guint8 *data;
  gsize row_bytes;
  int height;
  int slots;
} GfRing;

static inline void
gf_ring_init (
    GfRing *ring, GfArena *arena, gsize row_bytes, int height, int slots)
{
  ring->data = gf_arena_alloc (arena, (guint64) row_bytes * height * slots);
  ring->row_bytes = row_bytes;
  ring->height = height;
  ring->slots = slots;
}

/* Like gf_ring_init(), but within a block that the caller holds. */
static inline GfRing
gf_ring_suballocate (
    GfSuballocator *allocator, gsize row_bytes, int height, int slots)
{
  return (GfRing){ gf_suballocate (allocator, row_bytes * height * slots),
    row_bytes, height, slots };
}

/* The slot of a frame. Work it out once per step: it takes a long division. */
static inline int
gf_ring_slot (const GfRing *ring, gint64 frame)
{
  return ring->slots > 1 ? (int) (frame % ring->slots) : 0;
}

static inline gpointer
gf_ring_row (const GfRing *ring, int slot, int y)
{
  return ring->data + ((gsize) slot * ring->height + y) * ring->row_bytes;
}
