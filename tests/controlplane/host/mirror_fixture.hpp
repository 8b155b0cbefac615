#pragma once

#include <map>
#include <string>

#include <gmock/gmock.h>

#include "controlplane/host/mirror.hpp"

namespace ramify::control::host {

inline constexpr std::uint32_t own_metric = 110;

/// What a data plane holds that applies all of a Mirror's reports, as text.
struct Copy {
    Mirror::Callbacks callbacks();
    void apply(const Update& update);

    std::map<std::string, std::string> routes;     ///< "10.1.0.0/16": "a:10.0.1.2 b", or "host".
    std::map<std::string, std::string> neighbors;  ///< "a 10.0.1.2": its Ethernet address.
    std::vector<std::string> address_reports;      ///< "a 10.0.1.1/24 10.0.9.1/24".
    std::vector<std::string> refusals;
    std::size_t updates = 0;
    std::size_t largest_report = 0;
    std::size_t completions = 0;
};

/// A Mirror of the real Linux, in a network namespace of its own. The veths a (10.0.1.1/24) and
/// b (10.0.2.1/24) stand in for twins; `other` (10.0.3.1/24) is no twin. Each has a peer,
/// NAME-peer.
class MirrorTest : public testing::Test {
protected:
    void SetUp() override;

    /// Runs `ip` commands, one a line, and expects them to succeed.
    static void ip(const std::string& lines);
    /// The same, but they may fail.
    static void try_ip(const std::string& lines);
    static std::string output_of(const std::string& command);
    static void add_link(const std::string& name);
    static Twin twin(const std::string& name, std::initializer_list<std::string_view> addresses);

    /// Lets `mirror` do all the work that it has. Returns how many turns that took.
    static std::size_t settle(Mirror& mirror);
    std::size_t settle() { return settle(*mirror_); }
    /// Runs the Mirror until `condition` holds, for what Linux does in its own time.
    bool eventually(const std::function<bool()>& condition);
    /// As after a restart of the process.
    void start_mirror();
    /// What the data plane does with `prefix` once the Mirror has settled, or "none".
    std::string route(const std::string& prefix);

    std::vector<Twin> twins_;
    Copy copy_;
    std::unique_ptr<Mirror> mirror_;
};

}  // namespace ramify::control::host
