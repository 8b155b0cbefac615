# libFuzzer needs Clang. Other builds only compile the targets, for the linter.
foreach name, library : {
  'dvmrp': dvmrp, 'gateway': central, 'gml': sim, 'igmp': igmp, 'message': core, 'mtrace': mtrace,
  'netlink': host, 'node': node, 'ospf': ospf, 'pieces': hosts, 'reunite': node, 'rfc1075': dvmrp,
  'tunnel': common,
}
  if cpp.get_id() == 'clang'
    executable(name, name + '.cpp', 'entry.cpp', dependencies: library,
      link_args: '-fsanitize=fuzzer')
  else
    static_library(name, name + '.cpp', 'entry.cpp', dependencies: library)
  endif
endforeach
