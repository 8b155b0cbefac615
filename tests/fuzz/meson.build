# libFuzzer needs Clang. scripts/fuzz asks for these by name.
foreach name, library : {
  'dvmrp': dvmrp, 'gateway': central, 'gml': sim, 'igmp': igmp, 'message': core, 'mtrace': mtrace,
  'netlink': host, 'node': node, 'ospf': ospf, 'pieces': hosts, 'reunite': node, 'rfc1075': dvmrp,
  'tunnel': common, 'bridge': bridge,
}
  executable(name, name + '.cpp', 'entry.cpp', dependencies: library,
    link_args: '-fsanitize=fuzzer', build_by_default: false)
endforeach
