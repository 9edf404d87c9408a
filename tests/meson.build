gst_check_dep = dependency('gstreamer-check-1.0', version: gst_version,
  required: get_option('tests'))

plugin_env = {
  'GST_PLUGIN_PATH': plugin_dir,
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
}

add_test_setup('default', is_default: true, env: {
  'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
  'LSAN_OPTIONS': 'suppressions=' + meson.current_source_dir() / 'leaks.supp',
})

subdir('unit')
if gst_check_dep.found()
  subdir('check')
  executable('time-element', 'benchmarks/time_element.c',
    dependencies: [gst_check_dep, gst_video_dep])
endif

python = find_program('/usr/bin/python3', 'python3')
foreach name : ['demo']
  test(name, python, args: ['-B', files(f'test_@name@.py')], env: plugin_env,
    depends: plugin, suite: 'scripts', timeout: 600)
endforeach
