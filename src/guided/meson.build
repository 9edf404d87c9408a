core_sources += files(
  'engine.c',
  'groups.c',
  'guided.c',
  'joint.c',
  'precision.c',
  'stages_general.c',
  'stages_self.c',
  'stages_small.c',
  'upsampler.c',
)
