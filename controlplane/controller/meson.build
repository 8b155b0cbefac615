controller_dependencies = [central, loop, rpc, control_proto, controller_proto, etcd_proto]
controller = declare_dependency(
  link_with: static_library('controller',
    'api_messages.cpp', 'border_link.cpp', 'completions.cpp', 'dial.cpp', 'election.cpp',
    'etcd.cpp', 'etcd_store.cpp', 'peer_link.cpp', 'report_link.cpp', 'root_host.cpp',
    'root_link.cpp', 'root_messages.cpp', 'root_service.cpp', 'router_link.cpp', 'seat.cpp',
    'server.cpp', 'sqlite_store.cpp', 'table_link.cpp', 'term.cpp',
    dependencies: [controller_dependencies, dependency('sqlite3', include_type: 'system')],
  ),
  dependencies: [controller_dependencies, rpc_server],
)

programs += executable('ramify-controller', 'main.cpp', 'metrics.cpp', 'reload.cpp',
  dependencies: [controller, daemon, metrics], install: true)
