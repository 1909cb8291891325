# The shared LIBRARY exports exactly the listed symbols, has its SONAME, and cannot be unloaded. As released, it
# catches panics, and has no switch that forces one.
include("${CMAKE_CURRENT_LIST_DIR}/common.cmake")

run("${NM}" --dynamic --defined-only --format=posix "${LIBRARY}")
string(REGEX REPLACE " [^\n]*" "" output "${output}")
string(REGEX MATCHALL "[^\n]+" exported "${output}")
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/../abi/symbols.txt" promised)

set(lost ${promised})
list(REMOVE_ITEM lost ${exported})
list(REMOVE_ITEM exported ${promised})
if(lost OR exported)
  message(FATAL_ERROR "promised but not exported: ${lost}\nexported but not promised: ${exported}")
endif()

run("${READELF}" --dynamic "${LIBRARY}")
if(NOT (output MATCHES "\\[${SONAME}\\]" AND output MATCHES NODELETE))
  message(FATAL_ERROR "the library must have the SONAME ${SONAME} and the flag NODELETE:\n${output}")
endif()

run("${NM}" --dynamic --undefined-only "${LIBRARY}")
if(NOT output MATCHES _Unwind_RaiseException)
  message(FATAL_ERROR "the library must unwind on a panic, and not abort its host")
endif()
file(STRINGS "${LIBRARY}" switches REGEX RARENET_TEST_)
if(switches AND NOT PROFILE STREQUAL dev)
  message(FATAL_ERROR "the library holds a switch for tests")
endif()
