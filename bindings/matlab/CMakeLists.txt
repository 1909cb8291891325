# Builds the gateway with the script that users run, once for each of the two matrix APIs, and tests it in Octave.

find_program(RARENET_OCTAVE octave-cli REQUIRED)
get_target_property(archive rarenet::static IMPORTED_LOCATION)
get_filename_component(library "${archive}" DIRECTORY)

foreach(api R2017b R2018a)
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${api}")
  file(MAKE_DIRECTORY "${output}")
  set(octave "${RARENET_OCTAVE}" --norc --quiet --no-history
    --path "${CMAKE_CURRENT_SOURCE_DIR}" --path "${CMAKE_CURRENT_SOURCE_DIR}/tests" --path "${output}" --eval)
  set(flags "{'-${api}', '-Wall', '-Wextra', '-Werror'}")
  add_test(NAME octave_build_${api}
    COMMAND ${octave} "rarenet_build('library', '${library}', 'output', '${output}', 'flags', ${flags})")
  set_tests_properties(octave_build_${api} PROPERTIES FIXTURES_SETUP gateway_${api} LABELS octave)
  foreach(topic nets estimates lifetimes)
    add_test(NAME octave_${topic}_${api} COMMAND ${octave} "run_tests('${topic}')")
    set_tests_properties(octave_${topic}_${api} PROPERTIES FIXTURES_REQUIRED gateway_${api} LABELS octave TIMEOUT 600)
  endforeach()
endforeach()

set(output "${CMAKE_CURRENT_BINARY_DIR}/debug")
add_test(NAME octave_panic
  COMMAND "${RARENET_OCTAVE}" --norc --quiet --no-history
    --path "${CMAKE_CURRENT_SOURCE_DIR}" --path "${CMAKE_CURRENT_SOURCE_DIR}/tests" --eval
    "rarenet_build('library', '${debug_lib_dir}', 'output', '${output}'), addpath('${output}'), forcePanic()")
set_tests_properties(octave_panic PROPERTIES FIXTURES_REQUIRED debug_library LABELS octave TIMEOUT 600)

# As a newcomer does it: a relative path, no flags, and then the first example, which prints about 9.54e-7.
set(output "${CMAKE_CURRENT_BINARY_DIR}/plain")
add_test(NAME octave_first_steps
  COMMAND "${RARENET_OCTAVE}" --norc --quiet --no-history --eval
    "addpath('bindings/matlab'), rarenet_build('library', '${library}', 'output', '${output}'),
     addpath('${output}'), source('examples/matlab/first.m')"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_tests_properties(octave_first_steps PROPERTIES
  PASS_REGULAR_EXPRESSION "(^|\n)9\\.[0-9]+e-07 " FAIL_REGULAR_EXPRESSION "warning|error" LABELS octave TIMEOUT 600)
