core = declare_dependency(
  link_with: static_library('core',
    'core.cpp', 'dispatcher.cpp', 'domains.cpp', 'link.cpp', 'members.cpp', 'message.cpp',
    'mroute_table.cpp', 'scheduler.cpp', 'static_protocol.cpp',
    dependencies: [common, boost],
  ),
  dependencies: [common, boost],
)
