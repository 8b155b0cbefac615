client = declare_dependency(
  link_with: static_library('client', 'client.cpp', dependencies: rpc),
  dependencies: rpc,
)

grammar = declare_dependency(
  link_with: static_library('grammar', 'bridge_commands.cpp', 'commands.cpp', 'grammar.cpp',
    dependencies: common),
  dependencies: common,
)

programs += executable('ramify',
  'admin.cpp', 'batch.cpp', 'border_views.cpp', 'bridge_views.cpp', 'bridging.cpp',
  'capture.cpp', 'capture_output.cpp', 'pcapng.cpp',
  'central.cpp', 'central_graphs.cpp', 'central_views.cpp', 'check.cpp', 'control.cpp',
  'control_views.cpp', 'explain.cpp', 'main.cpp', 'ospf_views.cpp', 'output.cpp',
  'reunite_receive.cpp', 'reunite_send.cpp', 'reunite_session.cpp', 'show.cpp', 'tree_view.cpp',
  'views.cpp', 'write.cpp',
  'event_views.cpp', 'events.cpp', 'progress.cpp', 'terminal.cpp',
  'top.cpp', 'top_sampler.cpp', 'top_views.cpp',
  dependencies: [
    admin_proto,
    client, capture_proto, control_proto, controller_proto, grammar, hosts, machine, cli11,
    dependency('nlohmann_json', include_type: 'system'),
  ],
  install: true,
)
