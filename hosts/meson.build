hosts_include = include_directories('include')
hosts_needs = [reunite_host, threads, dependency('libmnl')]
hosts_code = static_library('hosts',
  'api.cpp', 'loop.cpp', 'mapping.cpp', 'options.cpp', 'pieces.cpp', 'receiver.cpp', 'routes.cpp',
  'sender.cpp', 'socket.cpp', 'window.cpp',
  include_directories: hosts_include,
  dependencies: hosts_needs,
  gnu_symbol_visibility: 'inlineshidden',
)
# The command and the tests link it statically, and see its inner parts.
hosts = declare_dependency(
  link_with: hosts_code,
  include_directories: hosts_include,
  dependencies: hosts_needs,
)

hosts_library = shared_library('ramify-reunite',
  link_whole: hosts_code,
  dependencies: hosts_needs,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  version: '1.0.0',
  install: true,
)
install_headers('include/ramify/reunite.hpp', subdir: 'ramify')
import('pkgconfig').generate(
  name: 'ramify-reunite',
  description: 'Senders and receivers for REUNITE multicast',
  libraries: ['-L${libdir}', '-lramify-reunite'],
)
