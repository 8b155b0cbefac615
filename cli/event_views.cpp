#include "cli/event_views.hpp"

#include "cli/cells.hpp"
#include "cli/control_views.hpp"
#include "cli/terminal.hpp"
#include "common/text.hpp"

namespace ramify::events {
namespace {

Event flow_event(Kind kind, const auto& flow) {
    return {kind,
            {{"source", flow.source()}, {"group", flow.group()}, {"interface", flow.interface()}},
            fmt::format("({}, {}) on {}", flow.source(), flow.group(), flow.interface())};
}

Event table_event(const v1::TableChange& change) {
    Cells tables;
    for (const auto& [name, has_changed] :
         {std::pair{"interfaces", change.interfaces()},
          std::pair{"rpf_routes", change.rpf_routes()},
          std::pair{"unicast_routes", !change.unicast_route_owners().empty()},
          std::pair{"bridge_members", change.bridge_members()}}) {
        if (has_changed) {
            tables.emplace_back(name);
        }
    }
    return {Kind::table_change, {{"tables", tables}}, joined(tables)};
}

/// `value` is an address, a prefix or "*", or null.
bool overlaps(Prefix wanted, const Json& value) {
    if (!value.is_string()) {
        return false;
    }
    const Prefix named = Prefix::parse(value.get<std::string>()).value_or(Prefix());
    return wanted.contains(named) || named.contains(wanted);
}

bool concerns_source(const Event& event, Prefix wanted) {
    if (event.kind != Kind::membership) {
        return overlaps(wanted, event.fields.value("source", Json()));
    }
    // Only a list of included sources rules the others out.
    return event.fields.at("removed").get<bool>() || event.fields.at("mode") != "include" ||
           std::ranges::any_of(event.fields.at("sources"),
                               [&](const Json& source) { return overlaps(wanted, source); });
}

}  // namespace

std::optional<Event> event_of(const v1::Event& message) {
    switch (message.kind_case()) {
        case v1::Event::kMiss:
            return flow_event(Kind::miss, message.miss());
        case v1::Event::kWrongInput:
            return flow_event(Kind::wrong_input, message.wrong_input());
        case v1::Event::kUnwanted:
            return flow_event(Kind::unwanted, message.unwanted());
        case v1::Event::kIdle: {
            const v1::Idle& idle = message.idle();
            return Event{
                Kind::idle,
                {{"source", idle.source()}, {"group", idle.group()}, {"owner", idle.owner()}},
                fmt::format("({}, {}) of {}", idle.source(), idle.group(), idle.owner())};
        }
        case v1::Event::kLink: {
            const v1::LinkChange& link = message.link();
            return Event{Kind::link,
                         {{"interface", link.interface()}, {"up", link.up()}},
                         fmt::format("{} {}", link.interface(), up_or_down(link.up()))};
        }
        case v1::Event::kNeighborWanted: {
            const v1::NeighborWanted& wanted = message.neighbor_wanted();
            return Event{Kind::neighbor_wanted,
                         {{"interface", wanted.interface()}, {"address", wanted.address()}},
                         fmt::format("{} on {}", wanted.address(), wanted.interface())};
        }
        case v1::Event::kTableChange:
            return table_event(message.table_change());
        case v1::Event::kLost:
            return Event{Kind::lost,
                         {{"count", message.lost().count()}},
                         count_of(message.lost().count(), "event") + " came too fast"};
        default:
            return std::nullopt;
    }
}

std::optional<Event> event_of(const control::v1::Membership& message) {
    const bool excludes = message.mode() == control::v1::FILTER_MODE_EXCLUDE;
    return Event{Kind::membership,
                 {{"interface", message.interface()},
                  {"group", message.group()},
                  {"mode", excludes ? "exclude" : "include"},
                  {"sources", texts(message.sources())},
                  {"removed", message.removed()}},
                 control::v1::line_of(message)};
}

std::optional<Event> event_of(const control::v1::TopologyChange& message) {
    if (!message.has_adjacency()) {
        return std::nullopt;
    }
    const control::v1::Adjacency& adjacency = message.adjacency();
    return Event{Kind::adjacency,
                 {{"interface", adjacency.interface()},
                  {"neighbor", adjacency.neighbor()},
                  {"protocol", adjacency.protocol()},
                  {"up", !adjacency.removed()}},
                 fmt::format("{} {} {} {}", adjacency.interface(), adjacency.neighbor(),
                             adjacency.protocol(), up_or_down(!adjacency.removed()))};
}

Event connected(std::string_view stream) {
    return {Kind::connected, {{"stream", stream}}, std::string(stream)};
}

Event disconnected(std::string_view stream, const Error& why) {
    return {Kind::disconnected,
            {{"stream", stream}, {"reason", why.message}},
            fmt::format("{}: {}", stream, why.message)};
}

std::string line_of(const Event& event, bool json) {
    const auto now = std::chrono::system_clock::now();
    const std::string_view kind = kind_names.at(std::to_underlying(event.kind));
    if (!json) {
        return fmt::format("{}  {:<15}  {}\n", time_of_day(now), kind,
                           fit_to(event.text.size(), event.text));
    }
    Json object{{"time", timestamp_of(now)}, {"kind", kind}};
    object.update(event.fields);
    return object.dump(-1, ' ', true, Json::error_handler_t::replace) + '\n';
}

Result<Filter> Filter::parse(const Options& options) {
    Filter filter;
    if (options.kinds.empty()) {
        filter.kinds_.set();
    } else {
        std::string kinds = options.kinds;
        std::ranges::replace(kinds, '-', '_');
        for (const std::string_view word : split(kinds, ',')) {
            filter.kinds_.set(TRY(within(
                "--kind", find_keyword(word, std::span(kind_names).first(selectable_kinds)))));
        }
    }
    filter.interface_ = options.interface;
    if (!options.source.empty()) {
        filter.sources_ = TRY(within("--source", Prefix::parse(options.source)));
    }
    if (!options.group.empty()) {
        filter.groups_ = TRY(within("--group", parse_groups(options.group)));
    }
    return filter;
}

bool Filter::passes(const Event& event) const {
    return event.is_about_stream() ||
           (wants(event.kind) &&
            (interface_.empty() || event.fields.value("interface", "") == interface_) &&
            (!sources_ || concerns_source(event, *sources_)) &&
            (!groups_ || overlaps(*groups_, event.fields.value("group", Json()))));
}

v1::Subscription Filter::subscription() const {
    v1::Subscription wish;
    wish.set_passive(true);
    wish.set_misses(wants(Kind::miss));
    wish.set_wrong_inputs(wants(Kind::wrong_input));
    wish.set_unwanted(wants(Kind::unwanted));
    wish.set_idle_routes(wants(Kind::idle));
    wish.set_links(wants(Kind::link));
    wish.set_neighbors_wanted(wants(Kind::neighbor_wanted));
    wish.set_table_changes(wants(Kind::table_change));
    return wish;
}

}  // namespace ramify::events
