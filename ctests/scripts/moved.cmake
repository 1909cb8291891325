# Installs BUILD, moves the tree, and uses it through CMake and through pkg-config.
include("${CMAKE_CURRENT_LIST_DIR}/common.cmake")

make_scratch(moved)
set(prefix "${scratch}/elsewhere")
run("${CMAKE_COMMAND}" --install "${BUILD}" --prefix "${scratch}/installed")
file(RENAME "${scratch}/installed" "${prefix}")

file(GLOB descriptions "${prefix}/${LIBDIR}/cmake/rarenet/*" "${prefix}/${LIBDIR}/pkgconfig/*")
foreach(description IN LISTS descriptions)
  file(READ "${description}" text)
  foreach(tree IN ITEMS "${SOURCE}" "${BUILD}")
    string(FIND "${text}" "${tree}/" position)
    if(position GREATER -1)
      message(FATAL_ERROR "${description} refers to ${tree}")
    endif()
  endforeach()
endforeach()

expect_main_job("${prefix}")

build_project(cpp "${SOURCE}/examples/cpp" "-DCMAKE_PREFIX_PATH=${prefix}" "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror")
expect(queue "${scratch}/cpp/build/queue")
expect(call_centre "${scratch}/cpp/build/call_centre")

file(COPY "${SOURCE}/examples/legacy" DESTINATION "${scratch}")
run(make -C "${scratch}/legacy" clean)
run(make -C "${scratch}/legacy" "PKG_CONFIG_PATH=${prefix}/${LIBDIR}/pkgconfig")
expect(workshop "${scratch}/legacy/workshop")
file(REMOVE_RECURSE "${prefix}")
expect(workshop "${scratch}/legacy/workshop-static")

file(REMOVE_RECURSE "${scratch}")
