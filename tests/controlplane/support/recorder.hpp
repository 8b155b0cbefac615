#pragma once

#include <map>

#include "controlplane/core/core.hpp"
#include "controlplane/core/prefix_map.hpp"

namespace ramify::control::testing {

/// A platform that keeps what the machines do.
class Recorder : public Platform {
public:
    struct Sent {
        Time time;
        std::string interface;
        Octets packet;

        Message message() const { return Message::parse(packet).value(); }
    };

    explicit Recorder(Scheduler& scheduler);

    void send(const std::string& interface, Octets packet) override;
    void write(Update update) override;
    const UnicastRoute* route_to(Address destination) const override;
    void read_counts(Flow flow, const std::string& input, const std::string& output,
                     std::function<void(TrafficCounts)> done) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level level, std::string_view message) override;

    /// "up0 > lan1,lan2", or "none".
    std::string route(Flow flow) const;

    std::vector<Sent> sent;
    std::map<MrouteKey, Mroute> routes;
    std::map<MftKey, MftEntry> mft;
    PrefixMap<UnicastRoute> unicast;  ///< For the test to fill.
    std::size_t writes = 0;
    std::vector<std::string> logged;
    TrafficCounts counts;

private:
    Scheduler& scheduler_;
    std::vector<std::function<void(TrafficCounts)>> readers_;
    Timer answering_;
};

inline Address ip(std::string_view text) {
    return Address::parse(text).value();
}
inline Group group(std::string_view text) {
    return Group::parse(text).value();
}
inline Prefix prefix(std::string_view text) {
    return Prefix::parse(text).value();
}

/// An Ethernet interface with one address, like "10.0.1.1/24".
Interface ethernet(const std::string& name, std::string_view address);

/// How often `link` has counted `counter`.
std::uint64_t counted(const Link& link, const Counter& counter);

}  // namespace ramify::control::testing
