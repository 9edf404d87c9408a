core_sources += files(
  'engine.c',
  'fold.c',
  'groups.c',
  'guided.c',
  'joint.c',
  'pass.c',
  'precision.c',
  'stages_deep.c',
  'stages_folded.c',
  'stages_general.c',
  'stages_small.c',
  'upsampler.c',
)
