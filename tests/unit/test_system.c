/* Processes that the system restricts: to one processor, or to the code that
 * they started with.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#define _GNU_SOURCE
#include "core/processors.h"
#include "harness.h"

#ifdef __linux__
#include <errno.h>
#include <ftw.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static void
test_affinity (void)
{
  cpu_set_t before, one;

  g_assert_cmpint (sched_getaffinity (0, sizeof before, &before), ==, 0);
  CPU_ZERO (&one);
  CPU_SET (sched_getcpu (), &one);
  g_assert_cmpint (sched_setaffinity (0, sizeof one, &one), ==, 0);
  g_assert_cmpuint (gf_processors_available (), ==, 1);
  g_assert_cmpint (sched_setaffinity (0, sizeof before, &before), ==, 0);
  g_assert_cmpuint (gf_processors_available (), ==,
      MIN ((guint) CPU_COUNT (&before),
          gf_processors_quota ("/proc/self/cgroup", "/sys/fs/cgroup")));
}

static void
write_file (const char *root, const char *name, const char *text)
{
  g_autofree char *path = g_build_filename (root, name, NULL);
  g_autofree char *folder = g_path_get_dirname (path);

  g_assert_cmpint (g_mkdir_with_parents (folder, 0700), ==, 0);
  g_assert_true (g_file_set_contents (path, text, -1, NULL));
}

static int
remove_entry (
    const char *path, const struct stat *status, int type, struct FTW *place)
{
  return remove (path);
}

static guint
quota_in (const char *root, const char *groups)
{
  g_autofree char *path = g_build_filename (root, "groups", NULL);

  write_file (root, "groups", groups);
  return gf_processors_quota (path, root);
}

/* Makes its own folder, since G_TEST_OPTION_ISOLATE_DIRS leaks memory. */
static void
test_quota (void)
{
  g_autofree char *root = g_dir_make_tmp (NULL, NULL);

  g_assert_nonnull (root);
  write_file (root, "free/cpu.max", "max 100000\n");
  write_file (root, "pod/cpu.max", "250000 100000\n");
  write_file (root, "pod/app/cpu.max", "800000 100000\n");
  write_file (root, "cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  write_file (root, "cpu,cpuacct/cpu.cfs_period_us", "100000\n");

  g_assert_cmpuint (quota_in (root, "0::/free\n"), ==, G_MAXUINT);
  g_assert_cmpuint (quota_in (root, "0::/pod/app\n"), ==, 3);
  g_assert_cmpuint (
      quota_in (root, "5:cpuset:/\n4:cpu,cpuacct:/not/mounted\n"), ==, 1);
  write_file (root, "cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  g_assert_cmpuint (
      quota_in (root, "4:cpu,cpuacct:/\nnonsense"), ==, G_MAXUINT);
  g_assert_cmpint (nftw (root, remove_entry, 4, FTW_DEPTH | FTW_PHYS), ==, 0);
}

#ifdef __x86_64__
/* The filter lasts, so this test comes last. */
static void
test_no_executable_memory (void)
{
  struct sock_filter rules[] = {
    BPF_STMT (BPF_LD | BPF_W | BPF_ABS, offsetof (struct seccomp_data, nr)),
    BPF_JUMP (BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 3),
    BPF_STMT (
        BPF_LD | BPF_W | BPF_ABS, offsetof (struct seccomp_data, args[2])),
    BPF_JUMP (BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC, 0, 1),
    BPF_STMT (BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
    BPF_STMT (BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  const struct sock_fprog program = { G_N_ELEMENTS (rules), rules };
  gint32 sums[64] = { 5 }, enter[64] = { 7 }, leave[64] = { 3 };
  GfDsp dsp;

  if (prctl (PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
      prctl (PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) {
    g_test_skip ("no seccomp");
    return;
  }
  gf_dsp_init (&dsp, GF_TIER_ORC);
  dsp.general_i32.slide_sums (sums, enter, leave, 1);
  g_assert_cmpint (sums[0], ==, 5 + 7 - 3);
}
#endif
#endif

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
#ifdef __linux__
  g_test_add_func ("/system/affinity", test_affinity);
  g_test_add_func ("/system/quota", test_quota);
#ifdef __x86_64__
  g_test_add_func ("/system/no-executable-memory", test_no_executable_memory);
#endif
#endif
  return g_test_run ();
}
