/* Wraps the ORC programs of slide.orc as kernels. dsp.c puts them into the
 * table for the tiers up to orc.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <orc/orc.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "dsp/tiers.h"
#include "slide-orc.h"

static void
slide_deinterleaved (const GfMomentSlide *row)
{
  for (int i = 0; i < row->n_frames; i++) {
    for (int parity = 0; parity < 2; parity++)
      gf_orc_slide_deinterleaved (row->moments[parity],
          row->moments[2 + parity], row->moments[4 + parity],
          row->channels[0].enter[i], row->channels[0].leave[i], 8 * parity,
          (row->width + 3) / 4);
  }
}

static void
slide_bytes (const GfMomentSlide *row)
{
  for (int i = 0; i < row->n_frames; i++) {
    for (int channel = 0; channel < row->n_channels; channel++) {
      const GfSlide *a = &row->channels[channel], *b = row->channels;

      gf_orc_slide_samples_u8 (
          row->moments[gf_moment (row->n_guides, channel, GF_ALONE)],
          a->enter[i], a->leave[i], row->width);
      for (int g = 0; g < row->n_guides && g <= channel; g++)
        gf_orc_slide_products_u8 (
            row->moments[gf_moment (row->n_guides, channel, g)], a->enter[i],
            b[g].enter[i], a->leave[i], b[g].leave[i], row->width);
    }
  }
}

/* ORC 0.4.33 aborts if it can get no executable memory, as under systemd's
 * MemoryDenyWriteExecute. This is the last kind that it tries. */
static gboolean
can_generate_code (void)
{
#ifdef __linux__
  void *page = mmap (NULL, 1, PROT_READ | PROT_WRITE | PROT_EXEC,
      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  return page != MAP_FAILED && munmap (page, 1) == 0;
#else
  return TRUE;
#endif
}

void
gf_init_orc (GfDsp *dsp)
{
  static gsize compiled;

  if (!can_generate_code ())
    return;
  if (g_once_init_enter (&compiled)) {
    orc_init ();
    /* With ORC 0.4.33, compiling in two threads at once can give wrong code.
     * Other plugins compile their programs under this lock. */
    orc_once_mutex_lock ();
    gf_orc_compile ();
    orc_once_mutex_unlock ();
    g_once_init_leave (&compiled, 1);
  }
  /* The compiled vector kernel takes all frames in one pass, and is faster. */
  if (dsp->tier == GF_TIER_C)
    dsp->deinterleaved.slide = slide_deinterleaved;
  dsp->general_i32.slide_bytes = slide_bytes;
  dsp->general_i32.slide_sums = gf_orc_slide_sums;
}
