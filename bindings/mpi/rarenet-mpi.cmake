# The component `mpi` of the rarenet package.
if(NOT TARGET rarenet::mpi)
  if(CMAKE_C_COMPILER_LOADED)
    set(rarenet_mpi_language C)
  else()
    set(rarenet_mpi_language CXX)
  endif()
  find_package(MPI REQUIRED COMPONENTS ${rarenet_mpi_language})
  add_library(rarenet::mpi STATIC IMPORTED)
  set_target_properties(rarenet::mpi PROPERTIES
    IMPORTED_LOCATION "${CMAKE_CURRENT_LIST_DIR}/../../librarenet_mpi.a"
    INTERFACE_LINK_LIBRARIES "rarenet::rarenet;MPI::MPI_${rarenet_mpi_language}")
endif()
