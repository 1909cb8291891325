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
