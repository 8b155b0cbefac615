# What hosts need is apart from what only routers do.
reunite_host = declare_dependency(
  link_with: static_library('reunite_host',
    'cookies.cpp', 'crypto.cpp', 'datagram.cpp', 'keys.cpp', 'packet.cpp', 'receiver.cpp',
    'receiver_list.cpp', 'root.cpp',
    dependencies: [core, dependency('libcrypto', include_type: 'system')],
  ),
  dependencies: core,
)

reunite = declare_dependency(
  link_with: static_library('reunite',
    'context.cpp', 'gateway.cpp', 'group_table.cpp', 'joins.cpp', 'mft_writer.cpp', 'router.cpp',
    'trees.cpp',
    dependencies: reunite_host,
  ),
  dependencies: reunite_host,
)
