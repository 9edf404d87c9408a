/* Checks that each ORC program of the given file compiles to this machine's
 * vector code. ORC silently falls back to C, so other tests would not notice.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib.h>
#include <orc/orc.h>
#include <orc/orcparse.h>
#include <stdlib.h>

static void
test_compiles (gconstpointer path)
{
  OrcTarget *target = orc_target_get_default ();
  g_autofree char *source = NULL;
  OrcProgram **programs;

  g_assert_true (g_file_get_contents (path, &source, NULL, NULL));
  const int n_programs = orc_parse (source, &programs);

  g_assert_cmpint (n_programs, >, 0);
  g_assert_nonnull (target);
  for (int i = 0; i < n_programs; i++) {
    g_test_message ("%s for %s", orc_program_get_name (programs[i]),
        orc_target_get_name (target));
    g_assert_cmphex (
        orc_program_compile (programs[i]), ==, ORC_COMPILE_RESULT_OK);
    orc_program_free (programs[i]);
  }
  free (programs);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_assert_cmpint (argc, ==, 2);
  orc_init ();
  g_test_add_data_func ("/orc/compiles", argv[1], test_compiles);
  return g_test_run ();
}
