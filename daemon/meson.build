daemon = declare_dependency(
  link_with: static_library('daemon',
    'admin_service.cpp', 'config_keys.cpp', 'revision.cpp', 'service_manager.cpp', 'shell.cpp',
    dependencies: [
      admin_proto, rpc, transport, dependency('libsystemd', include_type: 'system'),
      dependency('tomlplusplus', include_type: 'system'),
    ],
  ),
  dependencies: [common, cli11],
)
