common = declare_dependency(
  link_with: static_library('common',
    'address.cpp', 'bridge_config.cpp', 'bridge_config_reader.cpp',
    'config.cpp', 'config_section.cpp', 'control_config.cpp',
    'control_config_reader.cpp', 'controller_file.cpp', 'device.cpp', 'encapsulation.cpp',
    'entries.cpp', 'key_file.cpp', 'log.cpp', 'ospf_config_reader.cpp', 'ospf_keys.cpp',
    'reunite_config_reader.cpp', 'run_directory.cpp', 'text.cpp', 'text_file.cpp',
    include_directories: root,
    dependencies: [fmt, spdlog, dependency('tomlplusplus', include_type: 'system')],
  ),
  include_directories: root,
  dependencies: [fmt, threads],
)
