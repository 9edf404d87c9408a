core_include = [config_include, include_directories('.')]
core_deps = [glib_dep, math_dep, dependency('threads')]

core_sources = []
vectorised_sources = []
subdir('bilateral')
subdir('core')
subdir('cost')
subdir('denoise')
subdir('dsp')
subdir('flow')
subdir('guided')
subdir('joint')
subdir('motion')
subdir('segment')
subdir('stereo')
subdir('tone')

# These leave their plain loops to the compiler's vectoriser, as -O2 does not.
kernel_libraries += static_library('vectorised', vectorised_sources,
  c_args: cc.get_supported_arguments('-fno-trapping-math'),
  include_directories: core_include,
  dependencies: core_deps,
  override_options: kernel_options,
  gnu_symbol_visibility: 'hidden')

core_library = static_library('gfcore',
  core_sources,
  dsp_sources,
  link_whole: kernel_libraries,
  include_directories: core_include,
  dependencies: core_deps,
  gnu_symbol_visibility: 'hidden')

core_dep = declare_dependency(
  link_with: core_library,
  include_directories: core_include,
  dependencies: core_deps)

subdir('train')
