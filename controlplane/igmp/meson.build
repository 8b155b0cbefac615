igmp = declare_dependency(
  link_with: static_library('igmp',
    'channel_set.cpp', 'context.cpp', 'group_table.cpp', 'host.cpp', 'interface.cpp',
    'listeners.cpp', 'membership.cpp', 'packet.cpp', 'querier.cpp', 'reporters.cpp', 'router.cpp',
    'status.cpp',
    dependencies: core,
  ),
  dependencies: core,
)
