// Holds the pipeline, and `explain`, to the reference forwarder on random tables and frames.
#include "tests/dataplane/pipeline/comparison.hpp"
#include "tests/support/effort.hpp"

namespace ramify::test {
namespace {

TEST(Differential, ThePipelineDoesWhatTheReferenceForwarderDoes) {
    std::set<std::string> seen;
    std::size_t chains = 0;
    for (unsigned seed = 1; seed <= share_of(40); ++seed) {
        Comparison comparison(seed, Theme::multicast);
        for (int step = 0; step < 150; ++step) {
            SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
            comparison.change_the_world();
            ASSERT_NO_FATAL_FAILURE(comparison.compare_frames());
            ASSERT_NO_FATAL_FAILURE(comparison.compare_explanation());
        }
        seen.merge(comparison.seen);
        chains += comparison.ports[1].chains_sent;
    }
    if (sanitized) {
        return;  // It takes all the seeds to meet every outcome.
    }
    EXPECT_GT(chains, 0);
    EXPECT_THAT(
        seen,
        testing::UnorderedElementsAre(
            "truncated", "unknown_vlan", "no_interface", "other_host", "bad_header", "bad_checksum",
            "bad_option", "no_unicast_route", "strict_source_route", "ttl_expired", "boundary",
            "group_filter", "martian_source", "no_route", "no_route_to_source", "wrong_input",
            "policed", "outside the set", "no_outputs", "ttl_threshold", "link_down",
            "mtu_exceeded", "unknown_tunnel", "bad_tunnel_packet", "reassembly_failed",
            "link_multicast", "martian_destination", "discard_route", "no_host_interface",
            "tunnel_loop", "options_too_long", "no_neighbor", "into t0", "into t1", "into t2",
            "into t3", "out of t0", "out of t1", "out of t2", "out of t3"));
}

TEST(Differential, TheMftDoesWhatTheReferenceForwarderDoes) {
    std::set<std::string> seen;
    std::size_t chains = 0;
    for (unsigned seed = 1; seed <= share_of(16); ++seed) {
        Comparison comparison(seed, Theme::reunite);
        for (int step = 0; step < 200; ++step) {
            SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
            comparison.change_the_world();
            ASSERT_NO_FATAL_FAILURE(comparison.compare_frames());
        }
        seen.merge(comparison.seen);
        chains += comparison.ports[1].chains_sent;
    }
    if (sanitized) {
        return;  // It takes all the seeds to meet every outcome.
    }
    EXPECT_GT(chains, 0);
    EXPECT_THAT(seen,
                testing::IsSupersetOf({"copied", "MFT wrong", "MFT fragments", "message",
                                       "local_receiver", "bad_udp_packet", "no_data_header",
                                       "duplicate", "no_outputs", "options_too_long", "boundary",
                                       "group_filter", "mtu_exceeded", "link_down", "no_neighbor",
                                       "into t0", "into t1", "out of t0", "out of t1"}));
}

TEST(Differential, BridgesDoWhatTheReferenceForwarderDoes) {
    std::set<std::string> seen;
    std::size_t shared = 0;
    for (unsigned seed = 1; seed <= share_of(16); ++seed) {
        Comparison comparison(seed, Theme::bridge);
        for (int step = 0; step < 200; ++step) {
            SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
            comparison.change_the_world();
            ASSERT_NO_FATAL_FAILURE(comparison.compare_frames());
            ASSERT_NO_FATAL_FAILURE(comparison.compare_bridged_explanation());
        }
        seen.merge(comparison.seen);
        shared += comparison.ports[0].shared_sent + comparison.ports[1].shared_sent;
    }
    EXPECT_GT(shared, 0);
    EXPECT_THAT(seen, testing::IsSupersetOf(
                          {"bad_source_mac", "reserved_address", "port_blocked", "single_segment",
                           "same_segment", "no_ports", "unknown_vlan", "mtu_exceeded",
                           "bad_checksum", "unlearned", "raised", "raised and routed", "into b0",
                           "into b1", "punt 10", "punt 11", "punt 12", "punt 13"}));
}

}  // namespace
}  // namespace ramify::test
