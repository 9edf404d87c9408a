project('gst-guided', 'c',
  version: '0.2.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 0.62',
  default_options: ['c_std=gnu11', 'buildtype=debugoptimized', 'warning_level=2'])

cc = meson.get_compiler('c')
add_project_arguments(
  cc.get_supported_arguments('-Wno-unused-parameter', '-Wshadow', '-Wvla',
    '-Wmissing-prototypes', '-Wundef', '-fno-math-errno'),
  language: 'c')

if get_option('optimization') in ['0', 'g']
  message('Without optimization the filters are very slow: use --buildtype=release')
endif

gst_version = '>= 1.22'
glib_dep = dependency('glib-2.0', version: '>= 2.68')
math_dep = cc.find_library('m', required: false)

config = configuration_data()
config.set_quoted('PACKAGE', meson.project_name())
config.set_quoted('VERSION', meson.project_version())
config_include = include_directories('.')

subdir('src')
configure_file(output: 'config.h', configuration: config)
if get_option('plugin')
  gst_video_dep = dependency('gstreamer-video-1.0', version: gst_version)
  subdir('gst')
endif
if get_option('tests').allowed() and not meson.is_subproject()
  subdir('tests')
endif
