/* The delay lines of delay.h, as ring buffers of frames. Filters call them from
 * their bands.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "delay.h"

#include <string.h>

void
gf_delay_init (
    GfDelay *delay, const GfSource *source, int frames, GfArena *arena)
{
  delay->source = *source;
  gf_ring_init (&delay->ring, arena, gf_source_row_bytes (source),
      source->height, frames);
}

void
gf_delay_exchange (
    const GfDelay *delay, const GfStep *step, int y, void *row, guint8 *scratch)
{
  void *store = row;

  if (delay->ring.slots > 0) {
    store =
        gf_ring_row (&delay->ring, gf_ring_slot (&delay->ring, step->index), y);
    if (step->out)
      memcpy (row, store, delay->ring.row_bytes);
  }
  if (step->in)
    gf_source_read_row (&delay->source, step->in->planes, y, store, scratch);
}

void
gf_bypass_add_source (GfBypass *bypass, GfFilter *filter,
    const GfSource *source, int target, int frames, GfArena *arena)
{
  bypass->targets[bypass->count] = target;
  gf_delay_init (&bypass->planes[bypass->count++], source, frames, arena);
  gf_filter_need_scratch (
      filter, gf_source_row_bytes (source) + gf_source_scratch_size (source));
}

void
gf_bypass_add (GfBypass *bypass, GfFilter *filter, int plane, GfArena *arena)
{
  const GfSource source = gf_source_plane (&filter->layout, plane, plane);

  gf_bypass_add_source (bypass, filter, &source, plane, 0, arena);
}

void
gf_bypass_run (const GfBypass *bypass, const GfStep *step, const GfBand *band)
{
  for (int i = 0; i < bypass->count; i++) {
    const GfDelay *delay = &bypass->planes[i];
    const GfRows rows = gf_band_rows (band, delay->source.height);

    for (int y = rows.start; y < rows.end; y++) {
      gf_delay_exchange (
          delay, step, y, band->scratch, band->scratch + delay->ring.row_bytes);
      if (step->out)
        gf_plane_write_row (
            &step->out->planes[bypass->targets[i]], y, band->scratch);
    }
  }
}
