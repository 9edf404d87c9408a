# To find uses after return, ASan moves a function's variables off the stack. GCC 14 then
# misaligns the 64-byte vectors among them, and AVX-512 stores fault.
asan_options = 'detect_stack_use_after_return=0'
# It guesses the size of a loaded library's thread-local storage, and now and then the leak
# check crashes on a wrong guess.
asan_options += ':intercept_tls_get_addr=0'
if get_option('plugin') and gst_video_dep.version().version_compare('>= 1.24')
  # Only the slow unwinder gets through GLib to gst_update_registry, for leaks.supp.
  asan_options += ':fast_unwind_on_malloc=0'
endif

add_test_setup('default', is_default: true, env: {
  'ASAN_OPTIONS': asan_options,
  'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
  'LSAN_OPTIONS': 'suppressions=' + meson.current_source_dir() / 'leaks.supp',
})

subdir('unit')
subdir('checkasm')
if config.has('HAVE_ORC') and config.has('HAVE_V128')
  test('orc', executable('test-orc', 'unit/test_orc.c', dependencies: core_deps),
    args: files('../src/dsp/guided/slide.orc'), suite: 'orc')
endif
executable('run-filter', 'benchmarks/run_filter.c', dependencies: core_dep)

if not get_option('plugin')
  subdir_done()
endif

gst_check_dep = dependency('gstreamer-check-1.0', version: gst_version,
  required: get_option('tests'))

plugin_env = {
  'GST_PLUGIN_PATH': plugin_dir,
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
}

if gst_check_dep.found()
  subdir('check')
  executable('time-element', 'benchmarks/time_element.c',
    dependencies: [gst_check_dep, gst_video_dep])
endif

examples = []
foreach name : ['appsrc', 'playbin']
  examples += executable(f'example-@name@', f'../docs/examples/@name@.c',
    dependencies: [gst_video_dep, dependency('gstreamer-app-1.0')])
endforeach

python = find_program('/usr/bin/python3', 'python3')
scripts = ['embedding', 'docs', 'examples', 'finish', 'train']
programs = [plugin, train_harness] + examples
if has_command
  scripts += ['command', 'command_videos', 'command_pictures', 'command_live', 'demo', 'install']
  programs += tool
endif
foreach name : scripts
  test(name, python, args: ['-B', files(f'integration/test_@name@.py')],
    env: plugin_env + {'GF_BUILD': meson.project_build_root()},
    depends: programs, suite: name.startswith('command') ? 'command' : 'scripts', timeout: 600,
    priority: name == 'embedding' ? 1 : 0)
endforeach

# These depend on GStreamer's version, so `./run test newer` runs them too.
foreach name : ['compatibility', 'neighbours']
  test(name, python, args: ['-B', files(f'integration/test_@name@.py')],
    env: plugin_env, depends: plugin, suite: 'elements', timeout: 600)
endforeach
