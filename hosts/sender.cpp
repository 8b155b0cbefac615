#include "hosts/sender.hpp"

#include "controlplane/reunite/counters.hpp"
#include "hosts/counters.hpp"
#include "hosts/routes.hpp"

namespace ramify::hosts {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_waiting_messages = 4096;
constexpr auto full_socket_retry = 2ms;
constexpr auto farewell_patience = 200ms;

/// The protocol's counters that the user should hear of.
constexpr std::array message_refusals{
    control::reunite::malformed,       control::reunite::unknown_version,
    control::reunite::receiver_denied, control::reunite::bad_cookie,
    control::reunite::over_rate,       control::reunite::too_many_receivers};

control::reunite::RootSettings with_epoch(control::reunite::RootSettings settings) {
    settings.epoch = std::chrono::system_clock::now() - real_time().time_since_epoch();
    return settings;
}

}  // namespace

Sender::Sender(SenderSettings settings, reunite::Log log)
    : settings_(std::move(settings)),
      loop_(std::move(log)),
      socket_(value_or_throw(UdpSocket::open(settings_.local))),
      cutter_(settings_.mtu, random_bits(), 0),
      flushing_(loop_.scheduler(), [this] { flush_messages(Deadline(0ms)); }),
      root_(with_epoch(settings_.root), loop_.scheduler(), driver()) {
    loop_.watch({socket_.descriptor()});
    loop_.start([this] { turn(); });
}

Sender::~Sender() {
    loop_.stop();
    root_.shut_down();
    flush_messages(Deadline(farewell_patience));
}

Sender::Root::Driver Sender::driver() {
    const auto post = [this](Endpoint from, Endpoint to, const control::reunite::Packet& packet) {
        if (outbox_.size() == most_waiting_messages) {
            count_send_errors(1, EAGAIN, to);
            return;
        }
        outbox_.push_back({from.address, to, packet.serialise()});
        flush_messages(Deadline(0ms));
    };
    return {post, [](Address receiver) { return find_way(receiver).next_hop; }};
}

bool Sender::send(Bytes datagram, Deadline deadline) {
    auto held = loop_.lock();
    Shipment shipment = pack(datagram);
    held.unlock();
    transmit(shipment, deadline);
    held.lock();
    return account(shipment);
}

control::Counters Sender::counters() const {
    const auto held = loop_.lock();
    control::Counters all = counters_;
    all.insert(root_.counters().begin(), root_.counters().end());
    all[counter::socket_overflows] = socket_.overflows();
    return all;
}

void Sender::turn() {
    for (int i = 0; i < Loop::most_packets_a_turn; ++i) {
        const auto arrival = socket_.receive();
        if (!arrival) {
            break;
        }
        if (!arrival->is_unicast) {
            refuse(counter::not_unicast, arrival->source);
        } else if (reunite_wire::is_message(arrival->payload)) {
            take_message(*arrival);
        } else {
            reflect(*arrival);
        }
    }
    if (const bool any = !root_.targets().empty(); any != has_receivers_.is_raised()) {
        has_receivers_.set(any);
        loop_.tell(any ? fmt::format("{} has joined", root_.targets().front().receiver)
                       : "the last receiver has left");
    }
}

void Sender::take_message(const UdpSocket::Arrival& arrival) {
    root_.receive(arrival.source, arrival.destination, arrival.payload);
    for (const control::Counter& reason : message_refusals) {
        if (root_.counters().contains(reason)) {
            tell_once(reason, arrival.source);
        }
    }
}

/// Section 6.2. All that a root sends is a message or has a data header, and neither is reflected,
/// so roots alone cannot loop. A relay takes the header off; the rate bounds a loop through one.
void Sender::reflect(const UdpSocket::Arrival& arrival) {
    if (!passes(settings_.senders, arrival.source.address)) {
        refuse(counter::sender_denied, arrival.source);
    } else if (reunite_wire::DataHeader::parse(arrival.payload)) {
        refuse(counter::sender_looped, arrival.source);
    } else if (!reflections_.spend(loop_.scheduler().now(), settings_.sender_rate)) {
        refuse(counter::sender_too_fast, arrival.source);
    } else {
        ++counters_[counter::reflected];
        Shipment shipment = pack(arrival.payload);
        transmit(shipment, Deadline(0ms));
        account(shipment);
    }
}

void Sender::refuse(const control::Counter& reason, Endpoint source) {
    ++counters_[reason];
    tell_once(reason, source);
}

void Sender::tell_once(const control::Counter& reason, Endpoint source) {
    if (told_.insert(reason).second) {
        loop_.tell(fmt::format("refused a datagram from {}. {} More are counted as {}", source,
                               reason.description, reason.name));
    }
}

Sender::Shipment Sender::pack(Bytes datagram) {
    return {root_.targets(), cutter_.cut(datagram)};
}

void Sender::transmit(Shipment& shipment, Deadline deadline) const {
    std::vector<UdpSocket::Departure> batch;
    for (const Piece& piece : shipment.pieces) {
        for (const Root::Target& target : shipment.targets) {
            batch.push_back({target.root.address, target.receiver, piece.header, piece.body});
            if (batch.size() == UdpSocket::most_at_once) {
                transmit(batch, shipment, deadline);
                batch.clear();
            }
        }
    }
    transmit(batch, shipment, deadline);
}

void Sender::transmit(std::span<const UdpSocket::Departure> batch, Shipment& shipment,
                      Deadline deadline) const {
    while (!batch.empty()) {
        if (const auto sent = socket_.send(batch)) {
            batch = batch.subspan(*sent);
        } else if (sent.error() != EAGAIN || !wait_for_room(deadline)) {
            ++shipment.failures;
            shipment.error = sent.error();
            shipment.failed = batch.front().destination;
            batch = batch.subspan(1);
        }
    }
}

bool Sender::account(const Shipment& shipment) {
    if (shipment.targets.empty()) {
        ++counters_[counter::sent_to_nobody];
        return false;
    }
    if (shipment.failures > 0) {
        count_send_errors(shipment.failures, shipment.error, shipment.failed);
    }
    const bool has_left = shipment.failures < shipment.targets.size() * shipment.pieces.size();
    counters_[counter::sent] += has_left ? 1 : 0;
    return has_left;
}

/// Returns whether to try again. Linux says that a socket is writable only once it is half empty,
/// which the packets that wait for a dead neighbour can put off for seconds.
bool Sender::wait_for_room(Deadline deadline) const {
    if (deadline.remaining() == 0ms) {
        return false;
    }
    Deadline(full_socket_retry).wait(socket_.descriptor(), POLLOUT);
    return true;
}

void Sender::flush_messages(Deadline deadline) {
    while (!outbox_.empty()) {
        const Message& message = outbox_.front();
        const int error = socket_.send({message.source, message.destination, message.payload});
        if (error != EAGAIN) {
            if (error != 0) {
                count_send_errors(1, error, message.destination);
            }
            outbox_.pop_front();
        } else if (!wait_for_room(deadline)) {
            flushing_.start(full_socket_retry);
            return;
        }
    }
}

void Sender::count_send_errors(std::size_t count, int error, Endpoint destination) {
    counters_[counter::send_errors] += count;
    if (told_.insert(counter::send_errors).second) {
        const std::string why =
            error == EAGAIN ? "the socket is full; send more slowly, or raise net.core.wmem_max"
                            : errno_text(error);
        loop_.tell(fmt::format("cannot send to {}: {} (more are counted as {})", destination, why,
                               counter::send_errors.name));
    }
}

}  // namespace ramify::hosts
