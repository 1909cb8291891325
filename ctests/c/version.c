/* The library, the header and CMake, which reads Cargo.toml, agree on the version. */
#include "../check.h"

int main(void) {
    uint32_t major, minor, patch;
    char text[48];
    OK(rn_version(&major, &minor, &patch));
    CHECK(major == RN_VERSION_MAJOR && minor == RN_VERSION_MINOR && patch == RN_VERSION_PATCH);
    snprintf(text, sizeof text, "%u.%u.%u", (unsigned)major, (unsigned)minor, (unsigned)patch);
    CHECK(strcmp(text, RN_VERSION_STRING) == 0 && strcmp(text, CRATE_VERSION) == 0);
}
