vectorised_sources += files(
  'check.c',
  'fill.c',
  'flow.c',
  'level.c',
  'match.c',
  'output.c',
  'refine.c',
  'resample.c',
  'select.c',
)
