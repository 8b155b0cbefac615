#pragma once

#include <array>
#include <bitset>
#include <optional>

#include <ramify/control/v1/control.pb.h>
#include <ramify/v1/events.pb.h>

#include "cli/events.hpp"
#include "cli/output.hpp"
#include "common/address.hpp"

/// The events of both daemons in one form, and which of them are wanted.
namespace ramify::events {

/// The last three tell of the streams themselves, and no filter holds them back.
enum class Kind : std::uint8_t {
    miss,
    wrong_input,
    unwanted,
    idle,
    link,
    neighbor_wanted,
    table_change,
    membership,
    adjacency,
    lost,
    connected,
    disconnected,
};
inline constexpr std::array<std::string_view, 12> kind_names{
    "miss",         "wrong_input", "unwanted",  "idle", "link",      "neighbor_wanted",
    "table_change", "membership",  "adjacency", "lost", "connected", "disconnected"};
inline constexpr std::size_t selectable_kinds = std::to_underlying(Kind::lost);

struct Event {
    Kind kind;
    Json fields;
    std::string text;

    bool is_about_stream() const { return kind >= Kind::lost; }
};

/// None for what is not shown.
std::optional<Event> event_of(const v1::Event& message);
std::optional<Event> event_of(const control::v1::Membership& message);
std::optional<Event> event_of(const control::v1::TopologyChange& message);
Event connected(std::string_view stream);
Event disconnected(std::string_view stream, const Error& why);

/// With the present time, and a newline.
std::string line_of(const Event& event, bool json);

class Filter {
public:
    static Result<Filter> parse(const Options& options);

    bool wants(Kind kind) const { return kinds_[std::to_underlying(kind)]; }
    /// An event that has no interface, source or group fails a filter on that.
    bool passes(const Event& event) const;
    /// A passive one, for the data plane's part of the kinds.
    v1::Subscription subscription() const;

private:
    std::bitset<selectable_kinds> kinds_;
    std::string interface_;
    std::optional<Prefix> sources_;
    std::optional<Prefix> groups_;
};

}  // namespace ramify::events
