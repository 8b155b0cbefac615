host = declare_dependency(
  link_with: static_library('host',
    'addresses.cpp', 'feed.cpp', 'fib.cpp', 'installer.cpp', 'kernel.cpp', 'manual_routes.cpp',
    'mirror.cpp', 'neighbors.cpp', 'netlink.cpp', 'routes.cpp',
    dependencies: [common, boost, dependency('libmnl')],
  ),
  dependencies: common,
)
