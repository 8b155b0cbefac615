bridge = declare_dependency(
  link_with: static_library('bridge',
    'bridge.cpp', 'group_table.cpp', 'packet.cpp', 'querier.cpp', 'reports.cpp', 'router.cpp',
    'snooper.cpp', 'spanning_tree.cpp', 'status.cpp',
    dependencies: igmp,
  ),
  dependencies: igmp,
)
