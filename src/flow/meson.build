core_sources += files(
  'blocks.c',
  'check.c',
  'choice.c',
  'fill.c',
  'flow.c',
  'level.c',
  'refine.c',
)
