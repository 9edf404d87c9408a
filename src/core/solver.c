/* Gauss-Jordan elimination for the least-squares fits that solver.h names.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "solver.h"

#include <glib.h>

void
gf_gauss_jordan (double *matrix, int rows, int columns, int n_unknowns)
{
  for (gssize pivot = 0; pivot < n_unknowns; pivot++) {
    const double *pivot_row = matrix + pivot * columns;

    for (gssize i = 0; i < rows; i++) {
      double *row = matrix + i * columns;
      const double factor = row[pivot] / pivot_row[pivot];

      for (int j = 0; i != pivot && j < columns; j++)
        row[j] -= factor * pivot_row[j];
    }
  }
}
