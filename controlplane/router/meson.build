loop = declare_dependency(
  link_with: static_library('loop', 'loop.cpp', dependencies: core),
  dependencies: core,
)

router = declare_dependency(
  link_with: static_library('router',
    'bridge_queries.cpp',
    'border_queries.cpp',
    'event_log.cpp', 'legacy.cpp', 'live_router.cpp',
    'dataplane_link.cpp', 'host_stack.cpp', 'messages.cpp', 'offloader.cpp',
    'ospf_messages.cpp', 'outbox.cpp', 'queries.cpp', 'remote_tables.cpp', 'runtime.cpp',
    'server.cpp', 'watches.cpp',
    dependencies: [node, bridge, host, loop, rpc, control_proto, boost],
  ),
  dependencies: [
    node, bridge, host, loop, rpc, control_proto, rpc_server,
  ],
)

programs += executable('ramify-control', 'main.cpp', 'metrics.cpp', 'reload.cpp',
  dependencies: [router, daemon, metrics], install: true)
