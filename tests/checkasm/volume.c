/* The checkasm cases of the cost volume's kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
windows (Case *t)
{
  void *sums = case_row (t, I32, t->width, 0, 0, 0);
  const void *columns = case_row (t, I32, t->width, 0, 1e6, 0);

  t->dsp->volume.box (sums, columns, t->width, case_pick (t, 0, 128));
}

void
checkasm_add_volume (void)
{
  case_add ("/volume/windows", windows);
}
