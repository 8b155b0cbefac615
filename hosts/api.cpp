#include <ramify/reunite.hpp>

#include "hosts/receiver.hpp"
#include "hosts/sender.hpp"

namespace ramify::reunite {
namespace {

template <class T>
T or_error(Result<T> result) {
    if (!result) {
        throw Error(result.error().message);
    }
    return *std::move(result);
}

Counters by_name(const control::Counters& counters) {
    Counters named;
    for (const auto& [counter, value] : counters) {
        named.emplace(counter.name, value);
    }
    return named;
}

}  // namespace

struct Sender::Parts : hosts::Sender {
    using hosts::Sender::Sender;
};

Sender::Sender(std::string_view local, const Options& options, Log log) try
    : parts_(std::make_unique<Parts>(or_error(hosts::read_sender_settings(local, options)),
                                     std::move(log))) {
} catch (const StartError& error) {
    throw Error(error.what());
}

Sender::Sender(Sender&&) noexcept = default;
Sender& Sender::operator=(Sender&&) noexcept = default;
Sender::~Sender() = default;

bool Sender::send(std::string_view datagram, std::chrono::milliseconds timeout) {
    if (datagram.size() > max_datagram) {
        throw Error(fmt::format("a datagram of {} bytes is too long; split it into {} or fewer",
                                datagram.size(), max_datagram));
    }
    const Bytes bytes(reinterpret_cast<const std::uint8_t*>(datagram.data()), datagram.size());
    return parts_->send(bytes, hosts::Deadline(timeout));
}

bool Sender::wait_for_receiver(std::chrono::milliseconds timeout) const {
    return parts_->has_receivers().wait(hosts::Deadline(timeout));
}

int Sender::descriptor() const {
    return parts_->has_receivers().descriptor();
}

std::uint16_t Sender::port() const {
    return parts_->port();
}

Counters Sender::counters() const {
    return by_name(parts_->counters());
}

struct Receiver::Parts : hosts::Receiver {
    using hosts::Receiver::Receiver;
};

Receiver::Receiver(std::string_view root, const Options& options, Log log) try
    : parts_(std::make_unique<Parts>(or_error(hosts::read_receiver_settings(root, options)),
                                     std::move(log))) {
} catch (const StartError& error) {
    throw Error(error.what());
}

Receiver::Receiver(Receiver&&) noexcept = default;
Receiver& Receiver::operator=(Receiver&&) noexcept = default;
Receiver::~Receiver() = default;

std::optional<std::string> Receiver::receive(std::chrono::milliseconds timeout) {
    return or_error(parts_->receive(hosts::Deadline(timeout)));
}

int Receiver::descriptor() const {
    return parts_->descriptor();
}

bool Receiver::is_joined() const {
    return parts_->is_joined();
}

Counters Receiver::counters() const {
    return by_name(parts_->counters());
}

}  // namespace ramify::reunite
