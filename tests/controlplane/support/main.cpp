#include <cstdlib>

#include <gmock/gmock.h>

int main(int argc, char** argv) {
    // RapidCheck would otherwise choose a new seed for each run.
    ::setenv("RC_PARAMS", "seed=1", 0);  // NOLINT(concurrency-mt-unsafe): there is one thread.
    testing::InitGoogleMock(&argc, argv);
    return RUN_ALL_TESTS();
}
