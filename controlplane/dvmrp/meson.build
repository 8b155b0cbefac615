dvmrp = declare_dependency(
  link_with: static_library('dvmrp',
    'advertiser.cpp', 'component.cpp', 'discovery.cpp', 'forwarding.cpp', 'interface.cpp',
    'leaves.cpp', 'mrinfo.cpp', 'packet.cpp', 'packet_rfc1075.cpp', 'received_prunes.cpp',
    'route.cpp', 'route_table.cpp', 'router.cpp', 'sent_prunes.cpp', 'status.cpp',
    dependencies: core,
  ),
  dependencies: core,
)
