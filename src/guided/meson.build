core_sources += files(
  'engine.c',
  'groups.c',
  'guided.c',
  'joint.c',
  'pass.c',
  'precision.c',
  'stages_deinterleaved.c',
  'stages_general.c',
  'stages_transposed.c',
  'transposed_layout.c',
  'upsampler.c',
)
