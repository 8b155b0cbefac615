#include "controlplane/controller/root_host.hpp"

#include <gmock/gmock.h>

#include "common/limits.hpp"

namespace ramify::controller {
namespace {

TEST(RootHost, DismissesAGatewayThatDoesNotReadAndDropsWhatWaitsForIt) {
    using namespace std::chrono_literals;
    constexpr std::size_t question_bytes = limits::request_bytes / 16;
    constexpr Group group(Address(0xef01'0101));
    const RootSettings settings{.name = "west"};
    control::Loop loop;
    Completions completions(loop);
    control::Scheduler scheduler;
    RootHost host(settings, scheduler, completions);
    Outlet outlet;
    bool is_cancelled = false;
    const central::SessionId id = host.open(outlet, [&] { is_cancelled = true; });
    host.receive(id, {{"paris"}, true, {{.group = group, .created = 1, .restricted = true}}});

    // A question about a closed group goes to its creator, which here is the asker too.
    const auto ask = [&](int times) {
        for (int count = 0; count < times; ++count) {
            const central::Question question{.group = group,
                                             .password = std::string(question_bytes, 'x')};
            host.receive(id, {.domain = {"paris"}, .questions = {question}});
            scheduler.advance_to(scheduler.now() + 1ms);
        }
        scheduler.advance_to(scheduler.now() + 2s);
    };
    ask(15);
    EXPECT_FALSE(is_cancelled);
    ask(2);
    EXPECT_TRUE(is_cancelled);
    EXPECT_EQ(outlet.take({}).value_or(v1::ToGateway()).farewell(), "the gateway reads too slowly");

    const auto root_of_paris = [&] { return host.domains({}).value().domains.at(0).root; };
    EXPECT_EQ(root_of_paris(), "west");
    host.ended(id);
    EXPECT_EQ(root_of_paris(), "");
}

}  // namespace
}  // namespace ramify::controller
