/* Preloaded into the binary. Kills it at the KILL_AT-th of the moments just before and just after
 * it syncs or removes a file. The commands that it starts are spared. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Atomic int moments_left;

__attribute__((constructor)) static void start(void) {
    moments_left = getenv("KILL_AT") ? atoi(getenv("KILL_AT")) : 0;
    unsetenv("KILL_AT");
}

static int moment(int result) {
    if (--moments_left == 0) raise(SIGKILL);
    return result;
}

int fsync(int fd) { return moment(0), moment(syscall(SYS_fsync, fd)); }
int fdatasync(int fd) { return moment(0), moment(syscall(SYS_fdatasync, fd)); }
int unlink(const char *path) { return moment(0), moment(syscall(SYS_unlinkat, AT_FDCWD, path, 0)); }
