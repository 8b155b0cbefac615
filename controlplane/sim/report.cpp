#include "controlplane/sim/report.hpp"

namespace ramify::sim {
namespace {

double seconds(Duration time) {
    return std::chrono::duration<double>(time).count();
}

double ratio(double amount, double count) {
    return count > 0 ? amount / count : 0;
}

std::uint64_t frames(const Totals& totals, std::initializer_list<Content> contents) {
    std::uint64_t sum = 0;
    for (const Content content : contents) {
        sum += totals.frames.at(std::to_underlying(content));
    }
    return sum;
}

struct Measure {
    std::string_view key;
    std::string_view title;
    int decimals = 0;
    double value = 0;
};

std::vector<Measure> measures_of(const Totals& sum, bool with_searches) {
    using enum Content;
    const auto held = [&](std::size_t entries) { return ratio(entries, sum.router_rounds); };
    std::vector<Measure> measures{
        {"trials", "Trials", 0, double(sum.trials)},
        {"failed", "Trials failed", 0, double(sum.failed)},
        {"first_packet_carried", "Copies on links, first packet", 1,
         ratio(sum.first.carried, sum.first.packets)},
        {"settled_packet_carried", "Copies on links, settled packet", 1,
         ratio(sum.settled.carried, sum.settled.packets)},
        {"most_copies", "Most copies on one link, at any time", 0, double(sum.most_copies)},
        {"copies_per_member", "Copies a member gets", 2,
         ratio(sum.settled.copies, sum.settled.members)},
        {"members_reached", "Members reached, a packet", 2,
         ratio(sum.settled.members, sum.settled.packets)},
        {"members_out_of_reach", "Members out of reach, a packet", 2,
         ratio(sum.settled.out_of_reach, sum.settled.packets)},
        {"members_cut_off", "Members cut off, a packet", 2,
         ratio(sum.settled.cut_off, sum.settled.packets)},
        {"routing_messages", "Probes and reports, a router and minute", 1,
         ratio(frames(sum, {probe, report}), sum.router_minutes)},
        {"ospf_hellos", "OSPF hellos, a router and minute", 1,
         ratio(frames(sum, {ospf_hello}), sum.router_minutes)},
        {"ospf_messages", "Other OSPF packets, a router and minute", 1,
         ratio(frames(sum, {ospf_description, ospf_request, ospf_update, ospf_ack}),
               sum.router_minutes)},
        {"gateway_probes", "Gateway's probes, a router and minute", 1,
         ratio(frames(sum, {central_probe}), sum.router_minutes)},
        {"gateway_messages", "Its other messages, a router and minute", 1,
         ratio(sum.gateway_messages, sum.router_minutes)},
        {"igmp_messages", "IGMP messages, a router and minute", 1,
         ratio(frames(sum, {igmp}), sum.router_minutes)},
        {"prune_messages", "Prunes, a trial", 1, ratio(frames(sum, {prune}), sum.trials)},
        {"graft_messages", "Grafts and their acks, a trial", 1,
         ratio(frames(sum, {graft, graft_ack}), sum.trials)},
        {"routes_held", "Routes held, a router", 1, held(sum.state.routes)},
        {"memberships_held", "Memberships held, a router", 2, held(sum.state.memberships)},
        {"flows_held", "(S,G) entries held, a router", 2, held(sum.state.flows)},
        {"prunes_held", "Prunes held, a router", 2, held(sum.state.prunes)},
        {"lsas_held", "LSAs held, a router", 1, held(sum.state.lsas)},
        {"trees_held", "Trees held, a router", 2, held(sum.state.trees)},
        {"median_settling_seconds", "Seconds to settle, median", 0, seconds(sum.median_settling)},
        {"longest_settling_seconds", "Seconds to settle, longest", 0,
         seconds(sum.longest_settling)},
    };
    if (with_searches) {
        measures.insert(
            measures.end(),
            {
                {"searches", "Searches", 0, double(sum.searches)},
                {"searches_answered", "Searches that found a member", 0, double(sum.found)},
                {"nearest_ttl", "TTL that found the nearest", 2, ratio(sum.found_ttls, sum.found)},
                {"sent_in_vain", "Copies sent in vain, a search", 2,
                 ratio(sum.in_vain, sum.searches)},
            });
    }
    return measures;
}

Json to_json(const Sample& sample) {
    return {{"packets", sample.packets},
            {"carried", sample.carried},
            {"members_reached", sample.members},
            {"copies", sample.copies},
            {"members_out_of_reach", sample.out_of_reach},
            {"members_cut_off", sample.cut_off}};
}

std::vector<std::string> addresses_of(const std::vector<Host>& hosts) {
    std::vector<std::string> addresses;
    addresses.reserve(hosts.size());
    for (const Host& host : hosts) {
        addresses.push_back(host.address.to_string());
    }
    return addresses;
}

Json to_json(const Search& search) {
    Json json{{"source", search.stream.source.address.to_string()},
              {"group", search.stream.group.to_string()},
              {"ttl", search.nearest.empty() ? Json() : Json(search.ttl)},
              {"nearest", addresses_of(search.nearest)},
              {"sent_in_vain", search.in_vain},
              {"rings", Json::array()}};
    for (const Sample& ring : search.rings) {
        json["rings"].push_back(to_json(ring));
    }
    return json;
}

Json to_json(const Round& round) {
    Json json{{"settling_seconds", seconds(round.settled_after)},
              {"settled_packets", to_json(round.sample)},
              {"state",
               {{"routes", round.state.routes},
                {"memberships", round.state.memberships},
                {"flows", round.state.flows},
                {"prunes", round.state.prunes},
                {"lsas", round.state.lsas},
                {"trees", round.state.trees}}}};
    for (const Search& search : round.searches) {
        json["searches"].push_back(to_json(search));
    }
    return json;
}

Json to_json(const TrialResult& result) {
    Json json{{"seed", result.seed},
              {"routers", result.routers},
              {"links", result.links},
              {"virtual_seconds", seconds(result.time)},
              {"most_copies", result.most_copies},
              {"first_packets", to_json(result.first)},
              {"rounds", Json::array()},
              {"frames", Json::object()},
              {"failure", nullptr}};
    for (const Round& round : result.rounds) {
        json["rounds"].push_back(to_json(round));
    }
    for (std::size_t i = 0; i < content_names.size(); ++i) {
        json["frames"][std::string(content_names.at(i))] = result.frames.at(i);
    }
    if (result.failure) {
        json["failure"] = {{"summary", result.failure->summary},
                           {"faults", result.failure->faults}};
    }
    return json;
}

}  // namespace

std::string_view name_of(Algorithm algorithm) {
    return algorithm_names.at(std::to_underlying(algorithm));
}

void print_table(const std::vector<Series>& columns) {
    Cells headings{"Algorithm"};
    std::vector<Cells> rows;
    for (const Measure& measure :
         measures_of(Totals(std::vector<TrialResult>()), columns.front().has_searches)) {
        rows.push_back({std::string(measure.title)});
    }
    for (const Series& series : columns) {
        headings.push_back(fmt::format(">{}", name_of(series.algorithm)));
        auto row = rows.begin();
        for (const Measure& measure : measures_of(Totals(series.results), series.has_searches)) {
            (row++)->push_back(fmt::format("{:.{}f}", measure.value, measure.decimals));
        }
    }
    TextTable table(headings);
    for (const Cells& row : rows) {
        table.add(row);
    }
    table.print();
}

void print_searches(const Round& round) {
    TextTable table({"Source", "Group", ">TTL", ">Copies sent", ">Members reached", "Nearest"});
    for (const Search& search : round.searches) {
        for (std::size_t ttl = 1; ttl <= search.rings.size(); ++ttl) {
            const Sample& ring = search.rings[ttl - 1];
            // One that finds nobody tries every TTL, and most rings are then like the one before.
            if (search.nearest.empty() && ttl != 1 && ttl != search.rings.size() &&
                ring.carried == search.rings[ttl - 2].carried) {
                continue;
            }
            table.add({search.stream.source.address.to_string(), search.stream.group.to_string(),
                       std::to_string(ttl), std::to_string(ring.carried - 1),
                       std::to_string(ring.members),
                       ttl == search.ttl
                           ? fmt::format("{}", fmt::join(addresses_of(search.nearest), " "))
                           : ""});
        }
    }
    table.print();
}

Json to_json(const Series& series) {
    Json json{{"algorithm", name_of(series.algorithm)},
              {"summary", Json::object()},
              {"trials", Json::array()}};
    for (const Measure& measure : measures_of(Totals(series.results), series.has_searches)) {
        const bool is_count = measure.decimals == 0 && !measure.key.ends_with("_seconds");
        json["summary"][std::string(measure.key)] =
            is_count ? Json(std::uint64_t(measure.value)) : Json(measure.value);
    }
    for (const TrialResult& result : series.results) {
        json["trials"].push_back(to_json(result));
    }
    return json;
}

}  // namespace ramify::sim
