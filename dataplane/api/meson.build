api = declare_dependency(
  link_with: static_library('api',
    'bridge_lists.cpp', 'event_hub.cpp', 'event_pump.cpp', 'lists.cpp', 'packet_sender.cpp', 'server.cpp',
    'flow_rates.cpp', 'metrics.cpp', 'status_report.cpp', 'subscription.cpp', 'writes.cpp',
    dependencies: [engine, metrics, rpc],
  ),
  dependencies: [engine, metrics, rpc, rpc_server],
)
