#include "hosts/receiver.hpp"

#include "hosts/counters.hpp"
#include "hosts/routes.hpp"

namespace ramify::hosts {
namespace {

using control::reunite::Packet;

constexpr Duration wait_before_complaint = std::chrono::seconds(3);
constexpr Duration oldest_useful_request = std::chrono::seconds(5);

/// Empty datagrams must fill the queue too.
std::size_t queue_cost(const std::string& datagram) {
    return datagram.size() + 64;
}

void drain(UdpSocket& socket, const auto& take) {
    for (int i = 0; i < Loop::most_packets_a_turn; ++i) {
        const auto arrival = socket.receive();
        if (!arrival) {
            return;
        }
        take(*arrival);
    }
}

}  // namespace

Receiver::Receiver(const ReceiverSettings& settings, reunite::Log log)
    : settings_(settings),
      loop_(std::move(log)),
      socket_(value_or_throw(UdpSocket::open(settings.local))),
      assembler_(loop_.scheduler(), counters_),
      silence_(loop_.scheduler(), [this] { tell_of_silence(); }) {
    if (settings.gateway) {
        mapping_.emplace(settings.root, control::reunite::Token{random_bits() | 1U},
                         loop_.scheduler(),
                         [this](const Packet& packet) { send(upstream(), packet); });
    } else {
        member_.emplace(settings.root, socket_.local(), loop_.scheduler(), random_bits(),
                        [this](Endpoint, Endpoint to, const Packet& packet) { send(to, packet); });
    }
    silence_.start(wait_before_complaint);
    loop_.watch({socket_.descriptor()});
    loop_.start([this] { turn(); });
}

Receiver::~Receiver() {
    loop_.stop();
}

Result<std::optional<std::string>> Receiver::receive(Deadline deadline) {
    do {
        const auto held = loop_.lock();
        if (!queue_.empty()) {
            std::string datagram = std::move(queue_.front());
            queue_.pop_front();
            queued_bytes_ -= queue_cost(datagram);
            ready_.set(!queue_.empty() || !health_);
            return datagram;
        }
        TRY(health_);
    } while (deadline.remaining() > Duration::zero() && ready_.wait(deadline));
    return std::nullopt;
}

bool Receiver::is_joined() const {
    const auto held = loop_.lock();
    return is_joined_;
}

control::Counters Receiver::counters() const {
    const auto held = loop_.lock();
    control::Counters all = counters_;
    all[counter::socket_overflows] += socket_.overflows() + (lan_ ? lan_->overflows() : 0);
    return all;
}

Endpoint Receiver::upstream() const {
    return settings_.gateway ? Endpoint{*settings_.gateway, reunite_wire::router_port}
                             : settings_.root;
}

/// A cookie is for one address, so an answer to a router leaves from where the JOINs do.
Address Receiver::own_address() const {
    const Address bound = settings_.local.address;
    return bound != Address() ? bound : find_way(upstream().address).source;
}

void Receiver::send(Endpoint destination, const Packet& packet) {
    // A process that was suspended runs all the timers that it missed. Their last few will do.
    if (real_time() - loop_.scheduler().now() > oldest_useful_request) {
        return;
    }
    const control::Octets payload = packet.serialise();
    const int error = socket_.send({own_address(), destination, payload});
    if (error != 0 && ++counters_[counter::send_errors] == 1) {
        loop_.tell(fmt::format("cannot send to {}: {}; check the route. Still trying", destination,
                               errno_text(error)));
    }
}

void Receiver::turn() {
    drain(socket_, [this](const UdpSocket::Arrival& arrival) { take(arrival); });
    if (lan_) {
        drain(*lan_, [this](const UdpSocket::Arrival& arrival) { take_from_lan(arrival); });
    }
    if (!mapping_) {
        tell_of_membership();
    } else if (health_) {
        health_ = follow(*mapping_);
    }
    ready_.set(!queue_.empty() || !health_);
}

void Receiver::take(const UdpSocket::Arrival& arrival) {
    if (!reunite_wire::is_message(arrival.payload)) {
        if (admit_source(arrival)) {
            if (auto datagram = assembler_.take(arrival.payload)) {
                enqueue(*std::move(datagram));
            }
        }
    } else if (const auto packet = Packet::parse(arrival.payload); !packet) {
        ++counters_[packet.error()];
    } else if (member_) {
        member_->receive(*packet);
    } else if (mapping_ && !mapping_->receive(*packet)) {
        ++counters_[counter::wrong_reply];
    }
}

void Receiver::take_from_lan(const UdpSocket::Arrival& arrival) {
    if (admit_source(arrival)) {
        enqueue({arrival.payload.begin(), arrival.payload.end()});
    }
}

bool Receiver::admit_source(const UdpSocket::Arrival& arrival) {
    const Endpoint root{arrival.root.value_or(arrival.source.address), arrival.source.port};
    if (root != settings_.root && ++counters_[counter::wrong_source] == 1) {
        loop_.tell(
            fmt::format("dropped data from {}, which is not the root (more are counted as {})",
                        root, counter::wrong_source.name));
    }
    return root == settings_.root;
}

void Receiver::enqueue(std::string datagram) {
    if (queued_bytes_ + queue_cost(datagram) <= settings_.queue_bytes) {
        queued_bytes_ += queue_cost(datagram);
        queue_.push_back(std::move(datagram));
        ++counters_[counter::received];
    } else if (++counters_[counter::queue_overflows] == 1) {
        loop_.tell(fmt::format(
            "dropped a datagram: the queue is full; read faster, or raise queue-bytes (more are "
            "counted as {})",
            counter::queue_overflows.name));
    }
}

Result<> Receiver::follow(const Mapping& mapping) {
    const std::optional<Endpoint> group = mapping.group();
    if (lan_ && lan_->local() != group) {
        counters_[counter::socket_overflows] += lan_->overflows();
        loop_.watch({socket_.descriptor()});
        lan_.reset();
        is_joined_ = false;
    }
    if (mapping.is_refused()) {
        silence_.stop();
        return invalid(
            "the gateway {} refuses to map {}; check its [reunite] settings, or join without a "
            "gateway",
            upstream().address, settings_.root);
    }
    if (group && !lan_) {
        silence_.stop();
        lan_ = TRY(UdpSocket::join(*group, own_address()));
        loop_.watch({socket_.descriptor(), lan_->descriptor()});
        is_joined_ = true;
        loop_.tell(fmt::format("joined {} as the local group {}", settings_.root, *group));
    }
    return {};
}

void Receiver::tell_of_membership() {
    if (!member_ || member_->is_joined() == is_joined_) {
        return;
    }
    is_joined_ = !is_joined_;
    silence_.stop();
    loop_.tell(is_joined_ ? fmt::format("joined {}", settings_.root)
                          : fmt::format("{} has gone silent. Still trying", settings_.root));
}

void Receiver::tell_of_silence() {
    loop_.tell(fmt::format(
        "{} does not answer; check that {}, and that no firewall is in the way. Still trying",
        upstream(),
        mapping_ ? "it is a REUNITE gateway" : "a sender runs there and allows this receiver"));
}

}  // namespace ramify::hosts
