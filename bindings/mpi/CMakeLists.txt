# The MPI binding, as the target rarenet::mpi, with its example and tests.

find_package(MPI REQUIRED COMPONENTS C)

add_library(rarenet_mpi STATIC rarenet_mpi.c)
add_library(rarenet::mpi ALIAS rarenet_mpi)
set_target_properties(rarenet_mpi PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(rarenet_mpi PUBLIC c_std_99)
target_include_directories(rarenet_mpi PUBLIC .)
target_link_libraries(rarenet_mpi PUBLIC rarenet::rarenet MPI::MPI_C)

add_executable(rarenet-mpi example.c)
target_link_libraries(rarenet-mpi PRIVATE rarenet::mpi)
set_target_properties(rarenet-mpi PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

install(TARGETS rarenet_mpi ARCHIVE)
install(FILES rarenet_mpi.h TYPE INCLUDE)
install(FILES rarenet-mpi.cmake DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/rarenet")

if(NOT (RARENET_TESTS OR is_top_level))
  return()
endif()

add_executable(rarenet_mpi_test test.c)
target_link_libraries(rarenet_mpi_test PRIVATE rarenet::mpi m)
foreach(target rarenet_mpi rarenet-mpi rarenet_mpi_test)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Werror)
endforeach()

set(launch "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 4 ${MPIEXEC_PREFLAGS})
add_test(NAME mpi_estimates COMMAND ${launch} $<TARGET_FILE:rarenet_mpi_test>)
add_test(NAME mpi_example
  COMMAND ${launch} $<TARGET_FILE:rarenet-mpi> "${PROJECT_SOURCE_DIR}/examples/models/mm1.spn" length
    method=mc runs=1e6 threads=1)
# The value is 0.8557, and a million runs have a standard error of 0.0012.
set_tests_properties(mpi_example PROPERTIES
  PASS_REGULAR_EXPRESSION "\"estimate\":0\\.8(5|6[01]).*\"held\":\\[1,2,3,4\\]")

# Open MPI is kept to this machine and to shared memory, and may run as root and on fewer than four cores.
set(open_mpi_settings
  OMPI_MCA_pml=ob1
  OMPI_MCA_btl=self,vader
  OMPI_MCA_osc=sm
  OMPI_MCA_btl_vader_single_copy_mechanism=none
  OMPI_MCA_plm=isolated
  OMPI_MCA_oob_tcp_if_include=127.0.0.1/8
  OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_ALLOW_RUN_AS_ROOT=1
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
set_tests_properties(mpi_estimates mpi_example PROPERTIES
  ENVIRONMENT "${open_mpi_settings}" LABELS mpi PROCESSORS 4 TIMEOUT 600)
