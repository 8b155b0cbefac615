#pragma once

#include "controlplane/core/counter.hpp"

/// What hosts count, beside the protocol's own counters. docs/reunite-hosts.md lists them.
namespace ramify::hosts::counter {

using control::Counter;

inline constexpr Counter send_errors{"send_errors", "Packets that Linux would not send."};
inline constexpr Counter socket_overflows{"socket_overflows", "Packets that found a socket full."};

inline constexpr Counter sent{"sent", "Datagrams that left for at least one receiver."};
inline constexpr Counter sent_to_nobody{"sent_to_nobody", "Datagrams while nobody had joined."};
inline constexpr Counter reflected{"reflected", "Datagrams that were taken from other senders."};
inline constexpr Counter sender_denied{"sender_denied",
                                       "Its source is not allowed; add it to the option senders."};
inline constexpr Counter sender_too_fast{
    "sender_too_fast", "Other senders are too fast; look for a loop, or raise sender-rate."};
inline constexpr Counter sender_looped{"sender_looped",
                                       "It comes from a root; look for a loop between groups."};
inline constexpr Counter not_unicast{"not_unicast",
                                     "It is a broadcast; send to one of the root's addresses."};

inline constexpr Counter received{"received", "Datagrams that were queued for the program."};
inline constexpr Counter duplicates{"duplicates", "Pieces that had come before."};
inline constexpr Counter missing{"missing", "Pieces that were skipped, and have not come since."};
inline constexpr Counter sequence_jumps{"sequence_jumps", "Moves of a stream beyond the window."};
inline constexpr Counter incomplete{"incomplete", "Datagrams that lacked a piece for too long."};
inline constexpr Counter malformed{"malformed", "Data whose header is absent or wrong."};
inline constexpr Counter wrong_source{"wrong_source", "Data that is not from the root."};
inline constexpr Counter wrong_reply{"wrong_reply", "Messages that do not answer our MAP_REQUEST."};
inline constexpr Counter queue_overflows{"queue_overflows", "Datagrams that found the queue full."};

}  // namespace ramify::hosts::counter
