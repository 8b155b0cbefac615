#pragma once

#include <ramify/reunite.hpp>

#include "common/file_descriptor.hpp"
#include "hosts/loop.hpp"

namespace ramify {

inline constexpr Address loopback_address{0x7f00'0001};

/// The manners that `send` and `receive` share: every wait ends on SIGINT or SIGTERM.
class Session {
public:
    /// `stream` is the standard descriptor that the command needs, if any.
    static Result<Session> start(std::optional<int> stream);

    /// Returns whether one of them is ready; after a signal, none ever is.
    bool wait(std::span<pollfd> descriptors, hosts::Deadline deadline);
    bool wait(int descriptor, short events);
    bool is_interrupted() const { return is_interrupted_; }

private:
    FileDescriptor signals_;
    bool is_interrupted_ = false;
};

/// Writes a line to standard error.
void tell_user(std::string_view line);
/// Tells those that are not zero.
void tell_counters(const reunite::Counters& counters);

}  // namespace ramify
