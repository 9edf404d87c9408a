# The trainer loads this. Its loops over errors are left to the compiler's vectoriser.
train_harness = shared_module('gftrain', 'harness.c',
  dependencies: core_dep,
  override_options: kernel_options,
  build_by_default: false)
