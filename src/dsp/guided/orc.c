/* Puts the programs of slide.orc into the kernel table.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <orc/orc.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "dsp/tiers.h"
#include "slide-orc.h"

static void
slide_small (
    guint8 *const moments[], const GfSlide *rows, int n_frames, int width)
{
  for (int i = 0; i < n_frames; i++) {
    for (int parity = 0; parity < 2; parity++)
      gf_orc_slide_small (moments[parity], moments[2 + parity],
          moments[4 + parity], rows->enter[i], rows->leave[i], 8 * parity,
          (width + 3) / 4);
  }
}

static void
slide_bytes (const GfGeneralSlide *row)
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

static void
slide_sums (void *sums, const void *enter, const void *leave, int width)
{
  gf_orc_slide_sums (sums, enter, leave, width);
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
    gf_orc_compile ();
    g_once_init_leave (&compiled, 1);
  }
  /* The compiled vector kernel takes all frames in one pass, and is faster. */
  if (dsp->tier == GF_TIER_C)
    dsp->small.slide = slide_small;
  dsp->general_i32.slide_bytes = slide_bytes;
  dsp->general_i32.slide_sums = slide_sums;
}
