/* One rarenet estimate on all ranks of an MPI communicator. */
#ifndef RARENET_MPI_H
#define RARENET_MPI_H

#include <mpi.h>
#include <rarenet.h>

#ifdef __cplusplus
extern "C" {
#endif

/* As rn_estimate, with the runs shared among the ranks of `comm`.
 *
 * Every rank must call it, with the same net, measure and options; "threads", "time_limit" and "memory_limit" apply to
 * each rank, and "shard" and "shard_stop" are ignored. All ranks stop once their runs together meet "rel_error", and
 * all get the same result. If one rank fails, all fail with its status, and rn_last_error() names the rank.
 *
 * The runs, and so any callbacks, are on threads of their own, which never call MPI. Initialise MPI with at least
 * MPI_THREAD_FUNNELED. A failure of MPI itself goes to the communicator's error handler; if that returns, the status
 * is RN_ERR_IO. */
rn_status rn_mpi_estimate(MPI_Comm comm, rn_measure measure, rn_options options, rn_result *result);

#ifdef __cplusplus
}
#endif

#endif
