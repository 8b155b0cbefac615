api = declare_dependency(
  link_with: static_library('api',
    'bridge_lists.cpp', 'capture_request.cpp', 'capture_service.cpp', 'event_hub.cpp',
    'event_pump.cpp', 'flow_rates.cpp', 'lists.cpp', 'metrics.cpp', 'packet_sender.cpp',
    'server.cpp', 'status_report.cpp', 'subscription.cpp', 'writes.cpp',
    dependencies: [capture_proto, engine, metrics, rpc],
  ),
  dependencies: [capture_proto, engine, metrics, rpc, rpc_server],
)
