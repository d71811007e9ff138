/* Preloaded into the binary. Each lookup of a user or a group by number fails with the error FAIL.
 * Without FAIL, each group is called staff,
 * and its members take 5 MB. */
#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

int getpwuid_r(uid_t id, struct passwd *user, char *room, size_t len, struct passwd **found) {
    *found = NULL;
    return errno = getenv("FAIL") ? atoi(getenv("FAIL")) : 0;
}

int getgrgid_r(gid_t id, struct group *group, char *room, size_t len, struct group **found) {
    static char *members[] = {NULL};
    *found = NULL;
    if (getenv("FAIL")) return errno = atoi(getenv("FAIL"));
    if (len < 5000000) return errno = ERANGE;
    *group = (struct group){strcpy(room, "staff"), "x", id, members};
    *found = group;
    return 0;
}
