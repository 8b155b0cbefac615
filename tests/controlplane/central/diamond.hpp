#pragma once

#include "tests/controlplane/central/rig.hpp"

namespace ramify::control::central {

using Copies = Internet::Copies;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

inline std::string error_of(const Reply& reply) {
    return reply.result ? "" : reply.result.error().message;
}

/// r0 reaches r3 by LANs 1 and 2 through r1, or at a higher cost by 3 and 4 through r2. Router N
/// has the hosts of LAN 10N. The links between routers have 10 Mbit/s, and 6 on the dearer side.
class Diamond : public ::testing::Test {
protected:
    Diamond() {
        site.plug(1, {0, 1}, {10, 10'000'000});
        site.plug(2, {1, 3}, {10, 10'000'000});
        site.plug(3, {0, 2}, {20, 6'000'000});
        site.plug(4, {2, 3}, {20, 6'000'000});
        for (const RouterIndex router : {0, 1, 2, 3}) {
            site.plug(100 + router, {router});
        }
    }

    Gateway& gateway() const { return *site.gateway; }
    std::size_t routes() const {
        std::size_t count = 0;
        std::ranges::for_each(site.routers,
                              [&](const auto& router) { count += router.routes.size(); });
        return count;
    }
    std::size_t changes() const {
        std::size_t count = 0;
        std::ranges::for_each(site.routers, [&](const auto& router) { count += router.changes; });
        return count;
    }

    Internet net;
    Site& site = net.add_site("a", 4);
    const Copies by_r1{{1, 1}, {2, 1}, {103, 1}};
    const Copies by_r2{{3, 1}, {4, 1}, {103, 1}};
};

}  // namespace ramify::control::central
