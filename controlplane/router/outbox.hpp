#pragma once

#include <condition_variable>
#include <list>
#include <map>
#include <mutex>
#include <stop_token>

#include "controlplane/core/platform.hpp"

namespace ramify::control {

/// What waits to go over one connection to the data plane. The loop fills it and never waits; the
/// connection's threads empty it.
class Outbox {
public:
    static constexpr std::size_t batch_size = 2048;
    static constexpr std::size_t most_packet_bytes = 8U << 20U;
    static constexpr std::size_t most_questions = 256;

    struct Packet {
        std::string interface;
        Octets octets;
        bool is_frame = false;  ///< Or else it starts with the IP header.
    };

    /// Asks for TrafficCounts.
    struct Question {
        std::uint64_t id = 0;
        Flow flow;
        std::string input;
        std::string output;
    };

    struct Batch {
        bool mark = false;
        bool sweep = false;
        std::vector<Update> updates;
        std::map<std::string, std::vector<InterfaceAddress>> addresses;
        std::vector<Question> questions;

        bool has_write() const { return mark || sweep || !updates.empty(); }
    };

    /// Drops the updates that wait, marks the owner's entries, and makes room for `capacity`.
    void begin_replacing(std::size_t capacity);
    /// Sweeps, once all that has been written so far has gone.
    void end_replacing();
    /// Takes the place of a waiting update of the same entry, at the end of the queue. False if
    /// there is no room, and from then until `begin_replacing` nothing is swept.
    bool write(Update update);
    std::size_t backlog() const;

    void set_addresses(const std::string& interface, std::vector<InterfaceAddress> addresses);
    /// These two return false if there is no room.
    bool ask(Question question);
    bool send(Packet packet);
    /// Says that no more packets will come.
    void close();

    /// Waits for work. None once `stop` is requested.
    std::optional<Batch> take_batch(const std::stop_token& stop);
    /// Waits for packets. None once `stop` is requested, or it is closed and empty.
    std::vector<Packet> take_packets(const std::stop_token& stop);

private:
    mutable std::mutex mutex_;

    std::condition_variable_any has_work_;
    Batch next_;  ///< All but its updates.
    std::list<Update> updates_;
    std::map<EntryKey, std::list<Update>::iterator> places_;
    std::size_t capacity_ = 0;
    bool has_overflowed_ = false;

    std::condition_variable_any has_packets_;
    std::vector<Packet> packets_;
    std::size_t packet_bytes_ = 0;
    bool is_closed_ = false;
};

}  // namespace ramify::control
