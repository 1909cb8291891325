# The shared LIBRARY exports exactly the listed symbols, has its SONAME, and cannot be unloaded.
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
