/* Each rank runs one shard as a job. In rounds, the estimates so far are merged up a binomial tree, and rank 0 sends
 * its verdict down the same tree. A rank that has failed still takes part, so that no other waits for ever. */
#define _POSIX_C_SOURCE 200809L

#include "rarenet_mpi.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Seconds between rounds. They grow, so that merging stays a small share of the work. */
static const double FIRST_PAUSE = 0.06, PAUSE_GROWTH = 1.05, LONGEST_PAUSE = 2.0;

/* Text travels in pieces, which a rank that has no memory for the whole can still receive and discard. */
enum { PIECE = 1 << 15 };

typedef struct {
    MPI_Comm comm;
    int rank, size;
    /* MPI itself has failed, so there is no way to agree on anything. */
    bool broken;
} Team;

/* What some ranks know: their merged result, or the first of their failures. */
typedef struct {
    rn_status status;
    /* On the way up, that all these ranks have ended; on the way down, that this round is the last. */
    bool final;
    rn_result result;
    char message[1024];
} News;

/* Records a failure of this rank's last call, unless an earlier failure is known. Returns whether all is well. */
static bool note(const Team *team, News *news, rn_status status) {
    if (news->status == RN_OK && status != RN_OK) {
        news->status = status;
        snprintf(news->message, sizeof news->message, "rank %d: %s", team->rank, rn_last_error());
    }
    return news->status == RN_OK;
}

static rn_status fail(rn_status status, const char *message) {
    rn_error_set(message);
    return status;
}

static char *allocate(const Team *team, News *news, size_t length) {
    char *text = calloc(length + 1, 1);
    if (!text) note(team, news, fail(RN_ERR_LIMIT, "there is no memory for a result"));
    return text;
}

/* Sleeps while it waits, since a blocking call would spin on a core that the runs need. */
static void transfer(Team *team, bool sending, int peer, void *data, size_t count, MPI_Datatype type) {
    if (team->broken) return;
    MPI_Request request;
    int done = 0;
    int code = sending ? MPI_Isend(data, (int)count, type, peer, 0, team->comm, &request)
                       : MPI_Irecv(data, (int)count, type, peer, 0, team->comm, &request);
    while (code == MPI_SUCCESS && (code = MPI_Test(&request, &done, MPI_STATUS_IGNORE)) == MPI_SUCCESS && !done) {
        nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);
    }
    team->broken = code != MPI_SUCCESS;
}

static void transfer_text(Team *team, bool sending, int peer, char *text, size_t length) {
    char discarded[PIECE];
    for (size_t start = 0; start < length; start += PIECE) {
        size_t count = length - start < PIECE ? length - start : PIECE;
        transfer(team, sending, peer, text ? text + start : discarded, count, MPI_CHAR);
    }
}

static void send_news(Team *team, int peer, News *news) {
    char *saved = NULL;
    size_t length = 0;
    if (news->status == RN_OK && news->result != RN_NONE &&
        note(team, news, rn_result_save(news->result, NULL, 0, &length)) && (saved = allocate(team, news, length))) {
        note(team, news, rn_result_save(news->result, saved, length + 1, NULL));
    }
    char *text = news->status == RN_OK ? saved : news->message;
    int64_t header[3] = {news->status, news->final, text ? (int64_t)strlen(text) : 0};
    transfer(team, true, peer, header, 3, MPI_INT64_T);
    transfer_text(team, true, peer, text, (size_t)header[2]);
    free(saved);
}

static News receive_news(Team *team, int peer) {
    int64_t header[3] = {RN_OK, true, 0};
    transfer(team, false, peer, header, 3, MPI_INT64_T);
    News news = {.status = (rn_status)header[0], .final = header[1]};
    const size_t length = (size_t)header[2];
    if (news.status != RN_OK) {
        transfer_text(team, false, peer, news.message, length);
    } else if (length > 0) {
        char *saved = allocate(team, &news, length);
        transfer_text(team, false, peer, saved, length);
        if (saved) note(team, &news, rn_result_load(saved, &news.result));
        free(saved);
    }
    return news;
}

static void absorb(const Team *team, News *news, News other) {
    const rn_result both[2] = {news->result, other.result};
    news->result = RN_NONE;
    news->final = news->final && other.final;
    if (news->status == RN_OK && other.status != RN_OK) {
        *news = other;
        news->result = RN_NONE;
    } else if (news->status == RN_OK) {
        note(team, news, rn_result_merge(both, 2, &news->result));
    }
    rn_free(both[0]);
    rn_free(both[1]);
}

/* Rank 0's verdict. As in a single process, the precision must hold twice running, so that luck rarely ends a run. */
static void judge(const Team *team, News *news, bool *was_precise) {
    char stopped[32] = "";
    if (news->status == RN_OK) note(team, news, rn_result_text(news->result, "stopped", stopped, sizeof stopped, NULL));
    const bool precise = strcmp(stopped, "precision") == 0;
    news->final = news->final || news->status != RN_OK || (precise && *was_precise);
    *was_precise = precise;
    if (!news->final) {
        rn_free(news->result);
        news->result = RN_NONE;
    }
}

/* Takes this rank's news, and leaves the verdict in its place. */
static void confer(Team *team, News *news, bool *was_precise) {
    /* A rank's parent lacks its lowest set bit, and each lower bit leads to a child. */
    int64_t bit = 1;
    for (; bit < team->size && !(team->rank & bit); bit *= 2) {
        if (team->rank + bit < team->size) absorb(team, news, receive_news(team, (int)(team->rank + bit)));
    }
    if (team->rank == 0) {
        judge(team, news, was_precise);
    } else {
        send_news(team, (int)(team->rank - bit), news);
        rn_free(news->result);
        *news = receive_news(team, (int)(team->rank - bit));
    }
    while (bit /= 2) {
        if (team->rank + bit < team->size) send_news(team, (int)(team->rank + bit), news);
    }
}

static rn_status start(const Team *team, rn_measure measure, rn_options options, rn_job *job) {
    char shard[32];
    snprintf(shard, sizeof shard, "%d/%d", team->rank + 1, team->size);
    rn_options own = RN_NONE;
    rn_status status = options == RN_NONE ? rn_options_new(&own) : rn_options_clone(options, &own);
    if (status == RN_OK) status = rn_options_set(own, "shard", shard);
    /* A single rank has nothing to merge, so its own rule is the global one. */
    if (status == RN_OK) status = rn_options_set(own, "shard_stop", team->size > 1 ? "caller" : "share");
    if (status == RN_OK) status = rn_job_start(measure, own, job);
    rn_free(own);
    return status;
}

static rn_status form(MPI_Comm comm, Team *team) {
    int started = 0, ended = 0, joins_two_groups = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started || ended) return fail(RN_ERR_ARGUMENT, "MPI is not running; call MPI_Init_thread first");
    if (comm == MPI_COMM_NULL || MPI_Comm_test_inter(comm, &joins_two_groups) != MPI_SUCCESS || joins_two_groups) {
        return fail(RN_ERR_ARGUMENT, "the communicator must be an intra-communicator, and not MPI_COMM_NULL");
    }
    /* In a communicator of their own, these messages cannot meet the caller's. */
    if (MPI_Comm_dup(comm, &team->comm) != MPI_SUCCESS) return fail(RN_ERR_IO, "MPI could not copy the communicator");
    MPI_Comm_rank(team->comm, &team->rank);
    MPI_Comm_size(team->comm, &team->size);
    return RN_OK;
}

rn_status rn_mpi_estimate(MPI_Comm comm, rn_measure measure, rn_options options, rn_result *result) {
    if (result) *result = RN_NONE;
    Team team = {.broken = false};
    const rn_status formed = form(comm, &team);
    if (formed != RN_OK) return formed;

    rn_job job = RN_NONE;
    News news = {.status = RN_OK};
    note(&team, &news, result ? start(&team, measure, options, &job) : fail(RN_ERR_ARGUMENT, "`result` is NULL"));
    bool was_precise = false;
    double pause = FIRST_PAUSE;
    do {
        int32_t done = 0;
        if (news.status == RN_OK && note(&team, &news, rn_job_wait(job, pause, &done))) {
            note(&team, &news, rn_job_result(job, &news.result));
        }
        news.final = done;
        confer(&team, &news, &was_precise);
        if (pause < LONGEST_PAUSE) pause *= PAUSE_GROWTH;
    } while (!news.final && !team.broken);
    rn_free(job);
    MPI_Comm_free(&team.comm);

    if (team.broken || news.status != RN_OK) {
        rn_free(news.result);
        return team.broken ? fail(RN_ERR_IO, "MPI could not pass a message") : fail(news.status, news.message);
    }
    *result = news.result;
    return RN_OK;
}
