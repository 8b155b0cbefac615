#include <gmock/gmock.h>

#include "drivers/cpus.hpp"
#include "drivers/eal.hpp"

int main(int argc, char** argv) {
    testing::InitGoogleMock(&argc, argv);
    const ramify::Eal eal({
        .control_cpus = *ramify::control_cpus({}),
        .hugepages = false,
        .memory_bytes = 256U << 20,
        .runtime_directory = testing::TempDir(),
    });
    return RUN_ALL_TESTS();
}
