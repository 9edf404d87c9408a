dsp_sources = files('dsp.c')

# The C tier is the scalar yardstick for the others.
instruction_sets = {
  'c': ['-DGF_VECTOR_BYTES=0'] + cc.get_supported_arguments(
    '-fno-tree-vectorize', '-fno-slp-vectorize'),
}

cpu = host_machine.cpu_family()
vector_sets = {}
if cpu == 'x86_64'
  avx2_flags = ['-mavx2', '-mfma', '-ffp-contract=fast']
  vector_sets = {'v128': [16, ['-msse4.1']], 'avx2': [32, avx2_flags]}
  # Sanitized builds are slow, and leave out what their tests do not run.
  if get_option('b_sanitize') == 'none'
    vector_sets += {'sse2': [16, []]}
  endif
  if get_option('b_sanitize') != 'thread'
    vector_sets += {'avx512': [64, avx2_flags + ['-mavx512bw', '-mavx512dq', '-mavx512vl',
      '-mavx512vbmi', '-mavx512vnni', '-mprefer-vector-width=512']]}
  endif
elif cpu == 'aarch64'
  vector_sets = {'v128': [16, ['-ffp-contract=fast']]}
elif cpu == 'arm' and host_machine.system() == 'linux' and cc.get_define('__ARM_PCS_VFP') != ''
  # 32-bit NEON flushes denormal numbers and cannot divide, so GCC uses it for floats only with
  # these two options. The order of additions must stay.
  vector_sets = {'v128': [16, ['-march=armv7-a', '-mfpu=neon-vfpv4', '-ffp-contract=fast',
    '-funsafe-math-optimizations', '-fno-associative-math', '-freciprocal-math']]}
endif
if host_machine.endian() == 'little' and cc.has_function('__builtin_shufflevector')
  foreach isa, set : vector_sets
    if cc.has_multi_arguments(set[1])
      config.set('HAVE_' + isa.to_upper(), 1)
      instruction_sets += {isa: ['-DGF_VECTOR_BYTES=@0@'.format(set[0])] + set[1]}
    endif
  endforeach
endif

precisions = {
  'f32': [[], files(
    'bilateral/bilateral_tmpl.c',
    'core/rows_tmpl.c',
    'cost/volume_tmpl.c',
    'denoise/denoise_tmpl.c',
    'denoise/features_tmpl.c',
    'denoise/network_tmpl.c',
    'denoise/shrink_tmpl.c',
    'flow/flow_tmpl.c',
    'guided/general_tmpl.c',
    'guided/high_depth_tmpl.c',
    'joint/depth_tmpl.c',
    'joint/patch_tmpl.c',
    'motion/motion_tmpl.c',
    'motion/obmc_tmpl.c',
    'motion/u14_tmpl.c',
    'segment/segment_tmpl.c',
    'stereo/stereo_tmpl.c',
    'tone/tone_tmpl.c',
  )],
  'f64': [['-DGF_F64'], files('guided/general_tmpl.c')],
}

# GCC's reordering of sums undoes the sharing of terms that kernels are written for.
kernel_flags = cc.get_supported_arguments('-fno-tree-reassoc')

# Kernels count on their small loops being unrolled, which -O2 leaves undone.
kernel_options = get_option('optimization') == '2' ? ['optimization=3'] : []
kernel_libraries = []
foreach isa, flags : instruction_sets
  foreach precision, variant : precisions
    sources = variant[1]
    if precision == 'f32'
      foreach family : ['color', 'deinterleaved', 'transposed']
        sources += files('guided' / family + (isa == 'c' ? '_c.c' : '_tmpl.c'))
      endforeach
    endif
    kernel_libraries += static_library(f'kernels-@isa@-@precision@', sources,
      c_args: [f'-DGF_ISA=@isa@'] + kernel_flags + flags + variant[0],
      include_directories: core_include,
      dependencies: core_deps,
      override_options: kernel_options,
      gnu_symbol_visibility: 'hidden')
  endforeach
endforeach

orc_dep = dependency('orc-0.4', version: '>= 0.4.30', required: get_option('orc'))
orcc = find_program('orcc', required: get_option('orc'), native: true)
if orc_dep.found() and orcc.found()
  config.set('HAVE_ORC', 1)
  core_deps += orc_dep
  core_include += include_directories('.')
  # Compiling each program on its first use would race between threads.
  orcc_command = [orcc, '--include', 'glib.h', '--init-function', 'gf_orc_compile',
    '-o', '@OUTPUT@', '@INPUT@']
  dsp_sources += [
    files('guided/orc.c'),
    custom_target(input: 'guided/slide.orc', output: 'slide-orc.h',
      command: orcc_command + ['--header']),
    custom_target(input: 'guided/slide.orc', output: 'slide-orc.c',
      command: orcc_command + ['--implementation']),
  ]
endif
