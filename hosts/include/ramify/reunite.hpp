#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

/// REUNITE multicast for programs that have only UDP. This header is C++17.
///
/// Each Sender and Receiver has a thread that keeps the protocol's timers, however rarely the
/// program calls it. That thread takes no signals, and a child of fork() does not have it.
/// Any thread may call any function. An object that was moved from may only be destroyed or
/// assigned to.
#pragma GCC visibility push(default)
namespace ramify::reunite {

inline constexpr std::size_t max_datagram = 65507;
inline constexpr std::chrono::milliseconds forever = std::chrono::milliseconds::max();

/// Names and values, as `ramify reunite` takes them: {{"variant", "2"}, {"refresh", "500ms"}}.
/// An unknown name is an Error.
using Options = std::map<std::string, std::string>;

/// By name. Those that are zero may be absent.
using Counters = std::map<std::string, std::uint64_t>;

/// Gets a line for the user when something changes, or first goes wrong. It runs on the object's
/// own thread, so it must not block, throw or destroy the object.
using Log = std::function<void(std::string_view line)>;

class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The root of a group. Destroying it tells the tree that the group ends.
class Sender {
public:
    /// `local` is "PORT" or "ADDRESS:PORT"; with port 0, Linux picks one. Throws Error.
    explicit Sender(std::string_view local, const Options& options = {}, Log log = {});
    Sender(Sender&& other) noexcept;
    Sender& operator=(Sender&& other) noexcept;
    ~Sender();

    /// Returns whether it left for anybody. Waits up to `timeout` for room in the socket, then
    /// drops and counts the copies that have none. Throws Error if it is above `max_datagram`.
    bool send(std::string_view datagram,
              std::chrono::milliseconds timeout = std::chrono::seconds(1));

    /// Returns whether the group has a receiver.
    bool wait_for_receiver(std::chrono::milliseconds timeout = forever) const;

    /// For an event loop: readable while the group has a receiver. Do not read or close it.
    int descriptor() const;
    std::uint16_t port() const;
    Counters counters() const;

private:
    struct __attribute__((visibility("hidden"))) Parts;
    std::unique_ptr<Parts> parts_;
};

/// A member of a group, from its construction to its destruction.
class Receiver {
public:
    /// `root` is "HOST:PORT". Waits for the resolver if HOST is a name, but not for the root.
    /// Throws Error.
    explicit Receiver(std::string_view root, const Options& options = {}, Log log = {});
    Receiver(Receiver&& other) noexcept;
    Receiver& operator=(Receiver&& other) noexcept;
    ~Receiver();

    /// The next datagram, or none after `timeout`. Throws Error once a gateway has refused.
    std::optional<std::string> receive(std::chrono::milliseconds timeout = forever);

    /// For an event loop: readable while `receive` would not wait. Do not read or close it.
    int descriptor() const;
    /// Whether the tree is heard from, or the gateway has named a local group.
    bool is_joined() const;
    Counters counters() const;

private:
    struct __attribute__((visibility("hidden"))) Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::reunite
#pragma GCC visibility pop
