/* Preloaded into the binary. Each fdatasync takes SYNC_MS milliseconds, and the process is killed
 * in the KILL_AT-th. With SYNC_ERROR, each fails with that error. */
#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int setting(const char *name) { return getenv(name) ? atoi(getenv(name)) : 0; }

int fdatasync(int fd) {
    static _Atomic int calls;
    if (++calls == setting("KILL_AT")) raise(SIGKILL);
    usleep(1000 * setting("SYNC_MS"));
    if ((errno = setting("SYNC_ERROR"))) return -1;
    return syscall(SYS_fdatasync, fd);
}
