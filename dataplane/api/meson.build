api = declare_dependency(
  link_with: static_library('api',
    'bridge_lists.cpp', 'event_hub.cpp', 'event_pump.cpp', 'lists.cpp', 'packet_sender.cpp', 'server.cpp',
    'status_report.cpp', 'subscription.cpp', 'writes.cpp',
    dependencies: [engine, rpc],
  ),
  dependencies: [engine, rpc, rpc_server],
)
