#include "study/parallel.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "io/arena.h"

enum { NANOSECONDS = 1000000000, UPDATES_A_SECOND = 10 };

typedef struct {
    pm_job *job;
    void *context;
    atomic_size_t next, done;
    atomic_size_t end; /* jobs from this one on are not wanted; lowered only under the lock */

    pthread_mutex_t lock;
    pthread_cond_t worker_ended;
    size_t running;
    pm_error *error;
} pool;

struct pm_worker {
    pool *owner;
    pthread_t thread;
    size_t index;
    _Atomic double share;
};

/* A cgroup's cpu.max holds a quota and a period, or "max". */
static double core_quota(void) {
    char line[64] = "";
    FILE *const file = fopen("/sys/fs/cgroup/cpu.max", "re");
    const bool has_line = file && fgets(line, sizeof line, file);
    if (file) {
        fclose(file);
    }
    char *rest = NULL;
    const double quota = strtod(line, &rest);
    const double period = strtod(rest, NULL);
    return has_line && quota > 0 && period > 0 ? ceil(quota / period) : PM_MAX_THREADS;
}

int pm_usable_cores(void) {
    cpu_set_t cores;
    const int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return (int)fmin(count, core_quota());
}

bool pm_worker_progress(void *worker, double share) {
    pm_worker *const self = worker;
    self->share = share;
    return self->index < self->owner->end;
}

static void stop_from(pool *jobs, size_t index, const pm_error *cause) {
    pthread_mutex_lock(&jobs->lock);
    if (index < jobs->end) {
        jobs->end = index;
        *jobs->error = *cause;
    }
    pthread_mutex_unlock(&jobs->lock);
}

static void *work(void *worker) {
    pm_worker *const self = worker;
    pool *const jobs = self->owner;
    while ((self->index = jobs->next++) < jobs->end) {
        pm_error error = {.status = PM_RUN_FAILED};
        if (!jobs->job(jobs->context, self->index, self, &error)) {
            stop_from(jobs, self->index, &error);
        }
        self->share = 0;
        jobs->done++;
    }
    pthread_mutex_lock(&jobs->lock);
    jobs->running--;
    pthread_cond_signal(&jobs->worker_ended);
    pthread_mutex_unlock(&jobs->lock);
    return NULL;
}

/* True if the workers have all ended. */
static bool wait_a_moment(pool *jobs) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += NANOSECONDS / UPDATES_A_SECOND;
    until.tv_sec += until.tv_nsec / NANOSECONDS;
    until.tv_nsec %= NANOSECONDS;
    pthread_mutex_lock(&jobs->lock);
    while (jobs->running && pthread_cond_timedwait(&jobs->worker_ended, &jobs->lock, &until) == 0) {
    }
    const bool ended = jobs->running == 0;
    pthread_mutex_unlock(&jobs->lock);
    return ended;
}

/* Fewer than were asked for still do all the work. */
static size_t start_workers(pool *jobs, pm_worker *workers, size_t wanted) {
    pthread_mutex_lock(&jobs->lock);
    size_t started = 0;
    for (; started < wanted; started++) {
        workers[started].owner = jobs;
        const int cause = pthread_create(&workers[started].thread, NULL, work, &workers[started]);
        if (cause != 0) {
            if (started == 0) {
                jobs->end = 0;
                pm_error_set(jobs->error, PM_RUN_FAILED, "no thread can be started: %s",
                             strerror(cause));
            }
            break;
        }
    }
    jobs->running = started;
    pthread_mutex_unlock(&jobs->lock);
    return started;
}

bool pm_parallel_run(size_t count, pm_job *job, void *context, const pm_parallel_options *options,
                     pm_error *error) {
    static const pm_error interrupted = {PM_RUN_FAILED, "interrupted"};
    pool jobs = {.job = job,
                 .context = context,
                 .end = count,
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .worker_ended = PTHREAD_COND_INITIALIZER,
                 .error = error};
    const size_t threads = (size_t)(options->threads > 0 ? options->threads : pm_usable_cores());
    pm_arena arena = {0};
    pm_worker *const workers = PM_NEW(&arena, pm_worker, threads);
    const size_t started = start_workers(&jobs, workers, threads < count ? threads : count);
    while (!wait_a_moment(&jobs)) {
        double done = (double)jobs.done;
        for (size_t i = 0; i < started; i++) {
            done += workers[i].share;
        }
        if (options->on_progress &&
            !options->on_progress(options->context, fmin(done / (double)count, 1))) {
            stop_from(&jobs, 0, &interrupted);
        }
    }
    for (size_t i = 0; i < started; i++) {
        pthread_join(workers[i].thread, NULL);
    }
    pm_arena_free(&arena);
    pthread_cond_destroy(&jobs.worker_ended);
    pthread_mutex_destroy(&jobs.lock);
    return jobs.end == count;
}
