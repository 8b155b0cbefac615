#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "dataplane/pipeline/exchange.hpp"
#include "dataplane/tables/tables.hpp"
#include "drivers/tap_twin.hpp"

namespace ramify {

/// The interfaces' TAP twins, and the thread that passes what Linux sends there on to the first
/// worker. Relaying in either direction never waits for the writer.
class Twins final : public HostStack {
public:
    struct LinuxName {
        std::string name;
        int index = 0;
    };

    Twins(std::span<Port* const> ports, Exchange& exchange);
    ~Twins() override;

    Result<> prepare(const Interface& interface, const Port& port) override;
    bool attach(const InterfaceState& interface) override;
    void detach(const std::string& interface) override;
    void settle(const Tables& tables) override;
    /// Also for the writer: makes again the twins that somebody has deleted in Linux. True if there
    /// were any.
    bool revive(const Tables& tables);

    /// For the writer too. The list must outlive it.
    void set_ports(std::span<Port* const> ports) { ports_ = ports; }

    /// The rest is for any thread. The name is empty if the interface has no twin.
    LinuxName linux_name(std::string_view interface) const;
    /// Gives the twins on `port` its carrier.
    void follow_link(const Port& port);
    /// Hands a punted frame to the interface's twin. False if it has none.
    bool deliver(std::string_view interface, Bytes frame, Counters& counters);

private:
    struct Twin {
        TapTwin device;
        Attachment place;
        Port::Silence silence;
        std::uint16_t mtu = 0;  ///< As last set.
        bool deleted = false;   ///< In Linux.
    };
    using ByName = std::map<std::string, Twin, std::less<>>;

    bool is_working(std::string_view interface) const;
    void relay(const std::stop_token& stop);
    bool relay_from(InterfaceId id, bool failed);

    std::span<Port* const> ports_;
    Exchange& exchange_;
    std::map<std::string, TapTwin, std::less<>> prepared_;
    FileDescriptor ready_;  ///< An epoll set of the twins, by interface id.
    Doorbell doorbell_;
    mutable std::mutex mutex_;  ///< For the two below. Not held while a device is made or removed.
    ByName by_name_;
    std::vector<Twin*> by_id_;
    std::jthread thread_;
};

}  // namespace ramify
