core_include = [config_include, include_directories('.')]
core_deps = [glib_dep, math_dep]

subdir('dsp')

core_library = static_library('gfcore',
  files(
    'arena.c',
    'bilateral.c',
    'delay.c',
    'denoise/canvas.c',
    'denoise/denoise.c',
    'denoise/motion.c',
    'denoise/noise.c',
    'denoise/spatial.c',
    'denoise/temporal.c',
    'guided/engine.c',
    'guided/guided.c',
    'guided/precision.c',
    'guided/stages_general.c',
    'guided/stages_self.c',
    'guided/stages_small.c',
    'guided/upsampler.c',
    'plane.c',
    'scene.c',
    'select.c',
    'source.c',
    'stream.c',
    'workers.c',
  ),
  dsp_sources,
  link_whole: kernel_libraries,
  include_directories: core_include,
  dependencies: core_deps,
  gnu_symbol_visibility: 'hidden')

core_dep = declare_dependency(
  link_with: core_library,
  include_directories: core_include,
  dependencies: core_deps)
