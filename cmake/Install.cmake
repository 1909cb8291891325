# Installs the headers, both libraries, the program, the CMake package and the pkg-config file.

include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/rarenet")
set(installed_shared "${CMAKE_INSTALL_${shared_folder}}/${shared_file}")
configure_package_config_file(cmake/rarenetConfig.cmake.in rarenetConfig.cmake
  INSTALL_DESTINATION "${package_dir}"
  PATH_VARS installed_shared CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_BINDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(rarenetConfigVersion.cmake COMPATIBILITY SameMajorVersion)

file(RELATIVE_PATH lib_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(TRANSFORM system_libraries PREPEND -l OUTPUT_VARIABLE system_flags)
list(JOIN system_flags " " system_flags)
configure_file(cmake/rarenet.pc.in rarenet.pc @ONLY)

install(DIRECTORY include/ bindings/cpp/ TYPE INCLUDE FILES_MATCHING PATTERN "*.h" PATTERN "*.hpp")
install(PROGRAMS "${shared_path}" DESTINATION "${CMAKE_INSTALL_${shared_folder}}")
foreach(file ${soname} ${link_name} ${static_file})
  install(FILES "${lib_dir}/${file}" TYPE LIB)
endforeach()
install(PROGRAMS "${bin_dir}/${program_file}" TYPE BIN)
install(FILES "${PROJECT_BINARY_DIR}/rarenet.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(
  FILES
    cmake/rarenetTargets.cmake
    "${PROJECT_BINARY_DIR}/rarenetConfig.cmake"
    "${PROJECT_BINARY_DIR}/rarenetConfigVersion.cmake"
  DESTINATION "${package_dir}")

file(GLOB notices "${PROJECT_SOURCE_DIR}/LICENSE*" "${PROJECT_SOURCE_DIR}/README.md")
install(FILES ${notices} DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/rarenet")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/rarenet")
install(DIRECTORY examples/models DESTINATION "${CMAKE_INSTALL_DATADIR}/rarenet")
