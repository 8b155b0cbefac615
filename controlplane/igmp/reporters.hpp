#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/igmp/packet.hpp"

namespace ramify::control::igmp {

/// The hosts that have asked for one group, for a gateway's access lists.
class Reporters {
public:
    static constexpr std::size_t most_hosts = 64;

    /// Takes a record whose sources are in rising order. `expires` is none for a host whose silence
    /// means nothing, as older hosts suppress each other's reports. A host that names more than
    /// `room` sources is not seen to block the last of them, and stays until it expires.
    void note(Address host, const Record& record, std::optional<Time> expires, std::size_t room);
    /// Forgets the hosts that have expired, and then the longest unheard until `most` are left.
    void trim(Time now, std::size_t most);

    /// `Time::max()` if no host expires.
    Time next_expiry() const;
    /// In rising order.
    std::vector<Address> addresses() const;
    /// The sources that are remembered, of all hosts.
    std::size_t source_count() const;

private:
    struct Asker {
        Address address;
        std::optional<Time> expires;
        /// None in EXCLUDE mode, or if they are too many.
        std::optional<std::vector<Address>> included;
    };

    std::vector<Asker> hosts_;  ///< The longest unheard comes first.
};

}  // namespace ramify::control::igmp
