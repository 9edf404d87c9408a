project('launcher', 'c', default_options: ['buildtype=release'])

executable('launcher', 'launcher.c',
  dependencies: dependency('gstguided', default_options: ['default_library=static']))
