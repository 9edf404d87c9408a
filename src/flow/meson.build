core_sources += files(
  'check.c',
  'fill.c',
  'flow.c',
  'level.c',
  'match.c',
  'refine.c',
  'select.c',
)
