# Defines the same targets for the build tree and for an installed copy.
function(rarenet_define_targets)
  cmake_parse_arguments(PARSE_ARGV 0 arg GLOBAL "SHARED;SONAME;STATIC;PROGRAM" "INCLUDES;SYSTEM_LIBRARIES")
  set(scope IMPORTED)
  if(arg_GLOBAL)
    list(APPEND scope GLOBAL)
  endif()
  if(APPLE)
    string(PREPEND arg_SONAME "@rpath/")
  endif()

  add_library(rarenet::rarenet SHARED ${scope})
  set_target_properties(rarenet::rarenet PROPERTIES
    IMPORTED_LOCATION "${arg_SHARED}"
    IMPORTED_SONAME "${arg_SONAME}"
    INTERFACE_INCLUDE_DIRECTORIES "${arg_INCLUDES}")

  add_library(rarenet::static STATIC ${scope})
  set_target_properties(rarenet::static PROPERTIES
    IMPORTED_LOCATION "${arg_STATIC}"
    INTERFACE_INCLUDE_DIRECTORIES "${arg_INCLUDES}"
    INTERFACE_LINK_LIBRARIES "${arg_SYSTEM_LIBRARIES}")

  add_executable(rarenet::program ${scope})
  set_target_properties(rarenet::program PROPERTIES IMPORTED_LOCATION "${arg_PROGRAM}")
endfunction()
