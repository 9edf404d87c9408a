core_sources += files(
  'bilateral.c',
)
