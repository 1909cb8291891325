# Defines the same targets for the build tree and for an installed copy.
function(rarenet_define_targets)
  cmake_parse_arguments(PARSE_ARGV 0 arg GLOBAL "SHARED;SONAME;IMPLIB;STATIC;PROGRAM" "INCLUDES;SYSTEM_LIBRARIES")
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
    INTERFACE_INCLUDE_DIRECTORIES "${arg_INCLUDES}")
  if(WIN32)
    set_target_properties(rarenet::rarenet PROPERTIES IMPORTED_IMPLIB "${arg_IMPLIB}")
  else()
    set_target_properties(rarenet::rarenet PROPERTIES IMPORTED_SONAME "${arg_SONAME}")
  endif()

  add_library(rarenet::static STATIC ${scope})
  set_target_properties(rarenet::static PROPERTIES
    IMPORTED_LOCATION "${arg_STATIC}"
    INTERFACE_INCLUDE_DIRECTORIES "${arg_INCLUDES}"
    INTERFACE_LINK_LIBRARIES "${arg_SYSTEM_LIBRARIES}")

  # rarenet.hpp needs C++17. A project without C++ is not asked for it.
  set_target_properties(rarenet::rarenet rarenet::static PROPERTIES
    INTERFACE_COMPILE_FEATURES "$<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_17>")

  add_executable(rarenet::program ${scope})
  set_target_properties(rarenet::program PROPERTIES IMPORTED_LOCATION "${arg_PROGRAM}")
endfunction()
