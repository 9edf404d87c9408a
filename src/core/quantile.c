/* Finds a quantile with Hoare's selection algorithm (quickselect), for
 * quantile.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "quantile.h"

#include <glib.h>

float
gf_quantile (float *values, int count, float fraction)
{
  const int rank = MIN ((int) (fraction * (float) count), count - 1);
  int low = 0, high = count - 1;

  while (low < high) {
    const float pivot = values[rank];
    int i = low, j = high;

    while (i <= j) {
      while (values[i] < pivot)
        i++;
      while (values[j] > pivot)
        j--;
      if (i <= j) {
        const float swapped = values[i];

        values[i++] = values[j];
        values[j--] = swapped;
      }
    }
    if (j < rank)
      low = i;
    if (i > rank)
      high = j;
  }
  return values[rank];
}
