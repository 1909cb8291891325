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

# The targets raise an older standard to the one that the C++ header needs.
build_project(cpp "${SOURCE}/examples/cpp" "-DCMAKE_PREFIX_PATH=${prefix}" -DCMAKE_CXX_STANDARD=11
  "-DCMAKE_CXX_FLAGS=-O2 -Wall -Wextra -Werror")
expect(queue "${scratch}/cpp/build/queue")
expect(plant "${scratch}/cpp/build/plant")
if(SUFFIX STREQUAL .exe)
  file(REMOVE_RECURSE "${scratch}")
  return()
endif()

file(COPY "${SOURCE}/examples/legacy" DESTINATION "${scratch}")
run(make -C "${scratch}/legacy" clean)
run(make -C "${scratch}/legacy" "PKG_CONFIG_PATH=${prefix}/${LIBDIR}/pkgconfig")
expect(workshop "${scratch}/legacy/workshop")
file(REMOVE_RECURSE "${prefix}")
expect(workshop "${scratch}/legacy/workshop-static")

file(REMOVE_RECURSE "${scratch}")
