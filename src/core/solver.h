/* Solves the normal equations of small least-squares fits, for stereo's
 * alignment and segmentation's camera motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

/* Runs Gauss-Jordan elimination on the first @n_unknowns columns of a row-major
 * @matrix, which must be positive definite there, as nothing is pivoted. For
 * the right-hand side in column c, unknown i is then m[i][c] / m[i][i]. If row
 * c holds that side's own products, m[c][c] becomes the residual sum of
 * squares. */
void gf_gauss_jordan (double *matrix, int rows, int columns, int n_unknowns);
