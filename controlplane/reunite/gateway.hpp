#pragma once

#include "controlplane/reunite/context.hpp"
#include "controlplane/reunite/receiver.hpp"
#include "controlplane/reunite/status.hpp"

namespace ramify::control::reunite {

/// Section 6.6: joins REUNITE groups for the IGMP members of the local groups that stand for them.
class Gateway {
public:
    /// A mapping that a host asked for lasts this long, and then for as long as it has members.
    static constexpr std::chrono::seconds lease{120};
    static constexpr std::size_t most_per_host = 256;
    /// A host can name any root. So until one has answered, all such share this many JOINs a
    /// second.
    static constexpr std::uint32_t unanswered_rate = 50;

    /// What the data plane must do with the packets that come for the gateway.
    struct Delivery {
        Endpoint receiver;
        std::optional<MftGateway> local;  ///< None while the last packets of a group drain.
    };

    /// `send` takes the messages that the gateway sends as a receiver.
    Gateway(Context& context, Send send);

    /// Takes a message for the gateway as a receiver.
    void receive(const Packet& packet);
    void on_request(const Arrival& arrival, const MapRequest& request);
    /// Goes on with a delivery of an earlier run, until IGMP has had time to find the members.
    void adopt(Endpoint root, const MftGateway& local, std::optional<Endpoint> receiver);

    std::optional<Delivery> delivery(Endpoint root) const;
    std::vector<MappingStatus> status() const;
    std::size_t size() const { return mappings_.size(); }

    /// The delivery for a root may have changed.
    Signal<Endpoint> changed;

private:
    struct Mapping {
        Mapping(Gateway& gateway, Endpoint root, Endpoint local_group);

        Endpoint group;
        bool configured = false;
        Address requester;
        bool has_asked = false;    ///< Its receiver has sent a JOIN.
        bool is_answered = false;  ///< And has been challenged.
        std::vector<std::string> outputs;
        std::vector<std::string> inherited;  ///< Outputs, while `grace` runs.
        std::optional<Endpoint> own;
        std::optional<Receiver> receiver;
        Timer leased;
        Timer grace;
        Timer draining;
    };

    Mapping& add(Endpoint root, Endpoint group);
    std::optional<Endpoint> allocate(Endpoint root, Address host) const;
    bool can_be_reached(const Mapping& mapping) const;
    bool may_send(Mapping& mapping, const Packet& packet);
    void review(Endpoint root);
    std::vector<std::string> outputs_of(Endpoint root, const Mapping& mapping) const;
    void join(Endpoint root, Mapping& mapping);

    Context& context_;
    Send send_;
    Budget unanswered_;
    std::map<Endpoint, Mapping> mappings_;
    std::map<Address, Endpoint> roots_;  ///< By local group.
};

}  // namespace ramify::control::reunite
