dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

drivers = declare_dependency(
  link_with: static_library('drivers',
    'buffer_pool.cpp', 'cpus.cpp', 'device_profile.cpp', 'device_watch.cpp', 'eal.cpp',
    'ethdev_port.cpp',
    'hardware.cpp', 'linux_guard.cpp', 'linux_link.cpp', 'memory.cpp', 'packet_queue.cpp',
    'packet_socket_port.cpp', 'partial_checksum.cpp', 'port.cpp', 'probe.cpp', 'tap_twin.cpp',
    'tcp_splitter.cpp',
    dependencies: [common, machine, dpdk, dependency('libmnl'), dependency('numa')],
  ),
  dependencies: [common, dpdk],
)
