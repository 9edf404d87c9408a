# References and scenes are most of a test's time, and not what it checks.
reference_library = static_library('reference', 'reference.c', 'scenes.c',
  c_args: cc.get_supported_arguments('-fno-sanitize=all'),
  override_options: ['optimization=2'],
  dependencies: core_dep)
clip_dep = declare_dependency(
  link_with: [reference_library,
    static_library('clip', 'clip.c', 'stage.c', dependencies: core_dep)],
  include_directories: include_directories('.'),
  dependencies: core_dep)

# ThreadSanitizer is slow, and in these programs only one case has threads.
threaded_cases = get_option('b_sanitize') != 'thread' ? {} : {
  'content': ['-p', '/content/threads'],
  'dehaze': ['-p', '/dehaze/invariants'],
  'denoise': ['-p', '/denoise/threads'],
  'flow': ['-p', '/flow/fast'],
  'guided': ['-p', '/guided/threads'],
}

foreach name : ['bilateral', 'content', 'dehaze', 'denoise', 'flow', 'guided', 'joint',
    'matching', 'segment', 'tonemap', 'volume']
  program = executable(f'test-@name@', f'test_@name@.c', dependencies: clip_dep)
  # Sanitized, these are slow; the kernel and element tests have the other tiers.
  is_slow = (get_option('b_sanitize') != 'none' and
    name in ['content', 'dehaze', 'denoise', 'flow', 'matching', 'segment', 'tonemap'])
  foreach tier : is_slow ? ['orc', 'avx2'] : ['c', 'orc', 'avx2', 'avx512']
    test(f'@name@-@tier@', program, env: {'GST_GUIDED_CPU': tier},
      args: threaded_cases.get(name, []),
      suite: tier == 'orc' ? ['unit', 'threads'] : 'unit', timeout: 600)
  endforeach
endforeach

foreach name : ['denoise_estimate', 'denoise_faults', 'denoise_lookahead', 'denoise_options',
    'motion', 'system']
  test(name, executable(f'test-@name@', f'test_@name@.c', dependencies: clip_dep),
    suite: 'unit', timeout: 600)
endforeach

wrap_threads = '-Wl,--wrap=pthread_create,--wrap=pthread_join'
if cc.has_link_argument(wrap_threads)
  test('workers', executable('test-workers', 'test_workers.c', dependencies: core_dep,
    link_args: wrap_threads), suite: ['unit', 'threads'])
endif
