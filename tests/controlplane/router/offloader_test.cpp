#include "controlplane/router/offloader.hpp"

#include <gmock/gmock.h>

namespace ramify::control {
namespace {

struct Offloading : testing::Test {
    Loop loop;
    Offloader offloader{loop};
    std::jthread thread{[this](const std::stop_token& stop) { loop.run(stop); }};
};

TEST_F(Offloading, TheLoopGoesOnMeanwhileAndHearsOfEachWorkInOrder) {
    std::promise<void> gate;
    std::promise<void> end;
    std::vector<int> order;
    const auto note = [&](int number) {
        return [&, number] {
            EXPECT_EQ(std::this_thread::get_id(), thread.get_id());
            order.push_back(number);
        };
    };
    loop.call([&] {
        offloader.run([&] { gate.get_future().wait(); }, note(1));
        offloader.run([] {}, note(2));
        offloader.run([] {}, [&] { offloader.run([] {}, [&] { end.set_value(); }); });
    });
    loop.call(note(0));
    gate.set_value();
    end.get_future().wait();
    EXPECT_THAT(order, testing::ElementsAre(0, 1, 2));
}

TEST_F(Offloading, WorkThatEndsAfterTheStopIsNotReported) {
    std::promise<void> second_work;
    bool is_reported = false;
    loop.call([&] {
        offloader.run([] {}, [&] { is_reported = true; });
        offloader.run([&] { second_work.set_value(); }, [&] { is_reported = true; });
        second_work.get_future().wait();
        offloader.stop();
    });
    for (int turn = 0; turn < 100; ++turn) {
        EXPECT_FALSE(loop.call([&] { return is_reported; }));
    }
}

}  // namespace
}  // namespace ramify::control
