/* A ring buffer of frames or rows, in which temporal filters keep their last
 * inputs and sums. Rows are whole vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"

typedef struct {
  guint8 *data;
  gsize row_bytes;
  int height;
  int slots;
} GfRing;

/* Allocates @slots frames of @height rows each. */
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

/* Returns the slot of @frame. It takes a 64-bit division. */
static inline int
gf_ring_slot (const GfRing *ring, gint64 frame)
{
  return ring->slots > 1 ? (int) (frame % ring->slots) : 0;
}

/* Returns row @y of the frame in @slot. */
static inline gpointer
gf_ring_row (const GfRing *ring, int slot, int y)
{
  return ring->data + ((gsize) slot * ring->height + y) * ring->row_bytes;
}
