border = declare_dependency(
  link_with: static_library('border',
    'central.cpp', 'election.cpp', 'exchange.cpp', 'greeter.cpp', 'joins.cpp', 'packet.cpp',
    'router.cpp',
    dependencies: core,
  ),
  dependencies: core,
)
