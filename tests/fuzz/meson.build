# libFuzzer needs Clang. Other builds only compile the targets, for the linter.
foreach name, library : {
  'message': 'core', 'igmp': 'igmp', 'dvmrp': 'dvmrp', 'rfc1075': 'dvmrp', 'mtrace': 'mtrace',
  'node': 'node', 'netlink': 'host', 'gml': 'sim', 'tunnel': 'common',
}
  if fs.exists(name + '.cpp')
    if cpp.get_id() == 'clang'
      executable(name, name + '.cpp', 'entry.cpp', dependencies: get_variable(library),
        link_args: '-fsanitize=fuzzer')
    else
      static_library(name, name + '.cpp', 'entry.cpp', dependencies: get_variable(library))
    endif
  endif
endforeach
