/* The checkasm cases of the kernels of src/dsp/joint.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

void
checkasm_add_joint (void)
{
}
