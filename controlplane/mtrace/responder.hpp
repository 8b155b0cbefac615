#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/mtrace/packet.hpp"

namespace ramify::control::mtrace {

inline constexpr Counter answered{"mtrace_answered",
                                  "mtrace queries and requests that this router added its hop to."};

/// A router's part in a trace: it adds its own hop, and passes the request towards the source or
/// sends it back as the response.
class Responder {
public:
    explicit Responder(Core& core) : core_(core) {}

    void receive(const Link& link, const Message& message);
    /// Adds the hop to `output`, or with none to the router itself. `status` overrides what the
    /// tables say.
    void extend(Packet packet, const Link* output, Status status = Status::ok);

    /// The link whose subnets hold `address`, or null.
    const Link* link_to(Address address) const;

    /// A response for one of the router's addresses.
    Signal<const Packet&> response;

private:
    /// The most that wait for the data plane's counters.
    static constexpr std::size_t most_waiting = 256;

    Status status_of(const Packet& packet, const Link* output) const;
    void pass_on(Packet packet, const std::string& input, const std::string& output);
    void respond(Packet packet, Address from, const Link* output);

    Core& core_;
    std::pair<Address, std::uint32_t> last_query_;
    std::size_t waiting_ = 0;
};

}  // namespace ramify::control::mtrace
