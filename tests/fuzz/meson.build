# libFuzzer needs Clang.
fuzzes = sanitized and cpp.get_id() == 'clang'

foreach name, library : {
  'dvmrp': dvmrp, 'gateway': central, 'gml': sim, 'igmp': igmp, 'message': core, 'mtrace': mtrace,
  'netlink': host, 'node': node, 'ospf': ospf, 'pieces': hosts, 'reunite': node, 'rfc1075': dvmrp,
  'tunnel': common, 'bridge': bridge, 'commands': grammar, 'config': common,
}
  executable(name, name + '.cpp', 'entry.cpp', dependencies: library,
    link_args: '-fsanitize=fuzzer', build_by_default: fuzzes)
endforeach

# Two targets run on the rig of the unit tests. Its code and theirs is not worth optimizing.
fuzz_rig = declare_dependency(
  link_with: static_library('rig', 'entry.cpp', '../support/rig.cpp',
    '../dataplane/pipeline/random_bridges.cpp', '../dataplane/pipeline/random_world.cpp',
    dependencies: [pipeline, grammar, reference, gtest], build_by_default: fuzzes,
    override_options: unoptimized),
  dependencies: [pipeline, grammar, reference, gtest],
)

executable('pipeline', 'pipeline.cpp', dependencies: fuzz_rig, override_options: unoptimized,
  link_args: '-fsanitize=fuzzer', build_by_default: fuzzes)

# It has its own copy of the calls, which spares the build the server and the engine.
executable('api', 'api.cpp',
  '../../dataplane/api/bridge_lists.cpp', '../../dataplane/api/capture_request.cpp',
  '../../dataplane/api/event_hub.cpp', '../../dataplane/api/lists.cpp',
  '../../dataplane/api/packet_sender.cpp', '../../dataplane/api/writes.cpp',
  dependencies: [fuzz_rig, rpc, capture_proto], override_options: unoptimized,
  link_args: '-fsanitize=fuzzer', build_by_default: fuzzes)
