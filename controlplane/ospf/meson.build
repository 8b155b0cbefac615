ospf = declare_dependency(
  link_with: static_library('ospf',
    'adjacency.cpp', 'advertiser.cpp', 'authentication.cpp', 'calculator.cpp', 'database.cpp',
    'datagram.cpp', 'election.cpp', 'exchange.cpp', 'flooder.cpp', 'grace.cpp', 'helper.cpp',
    'herald.cpp', 'interface.cpp', 'lsa.cpp', 'neighbor.cpp', 'originator.cpp', 'packet.cpp',
    'restart.cpp', 'router.cpp', 'routing_table.cpp', 'shortest_paths.cpp', 'transmitter.cpp',
    dependencies: [core, dependency('libcrypto', include_type: 'system')],
  ),
  dependencies: core,
)
