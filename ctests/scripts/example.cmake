# Runs PROGRAM, which must print the estimate named TRUTH.
include("${CMAKE_CURRENT_LIST_DIR}/common.cmake")

expect(${TRUTH} "${PROGRAM}")
