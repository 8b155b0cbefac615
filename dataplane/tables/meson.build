tables = declare_dependency(
  link_with: static_library('tables',
    'admission.cpp', 'bridge_table.cpp', 'clock.cpp', 'counters.cpp', 'exit.cpp', 'flow_table.cpp',
    'interface_state.cpp', 'interface_table.cpp', 'mft_index.cpp', 'mft_table.cpp',
    'mroute_table.cpp', 'neighbor_table.cpp', 'output_lists.cpp', 'owners.cpp', 'policers.cpp',
    'prefix_trie.cpp', 'rcu.cpp', 'rpf_table.cpp', 'station_table.cpp', 'tables.cpp',
    'tunnel_index.cpp', 'unicast_table.cpp', 'writer.cpp',
    dependencies: [drivers, boost],
    override_options: forwarding_options,
  ),
  dependencies: [drivers, boost],
)
