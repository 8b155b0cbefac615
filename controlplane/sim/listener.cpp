#include "controlplane/sim/listener.hpp"

#include <algorithm>

namespace ramify::sim {
namespace {

namespace igmp = control::igmp;
using igmp::RecordType;

constexpr std::chrono::seconds unsolicited_report_interval{1};

/// Those of `sources` for which `admits` is `wanted`.
std::vector<Address> select(std::vector<Address> sources, const SourceFilter& filter, bool wanted) {
    std::erase_if(sources, [&](Address source) { return admits(filter, source) != wanted; });
    return sources;
}

/// RFC 3376 section 5.1.
igmp::Report report_change(Group group, const SourceFilter& before, const SourceFilter& after) {
    if (before.exclude != after.exclude) {
        const RecordType type = after.exclude ? RecordType::to_exclude : RecordType::to_include;
        return {.records = {{type, group, after.sources}}};
    }
    std::vector<Address> changed;
    std::ranges::set_symmetric_difference(before.sources, after.sources,
                                          std::back_inserter(changed));
    igmp::Report report{.records = {{RecordType::allow, group, select(changed, after, true)},
                                    {RecordType::block, group, select(changed, after, false)}}};
    std::erase_if(report.records, [](const igmp::Record& each) { return each.sources.empty(); });
    return report;
}

}  // namespace

void Listener::set(Group group, const SourceFilter& filter) {
    const igmp::Report report = report_change(group, filters_[group], filter);
    filters_[group] = filter;
    send(report);
    agenda_.post(medium_.random.time(unsolicited_report_interval), [this, group, filter, report] {
        if (filters_[group] == filter) {
            send(report);
        }
    });
}

void Listener::receive(Bytes ip_packet) {
    const auto message = control::Message::parse(ip_packet);
    const auto packet = message ? igmp::parse(message->body) : std::unexpected(message.error());
    if (const auto* query = packet ? std::get_if<igmp::Query>(&*packet) : nullptr) {
        // Soon enough for the answer to cross the link in time.
        const Duration round_trip = 2 * medium_.world().topology.links[host_.link].latency;
        const Duration most = std::max((query->max_response * 9 / 10) - round_trip, Duration());
        agenda_.post(medium_.random.time(most), [this, asked = *query] { answer(asked); });
    }
}

bool Listener::takes(Flow flow) const {
    const auto filter = filters_.find(flow.group);
    return filter != filters_.end() && admits(filter->second, flow.source);
}

void Listener::answer(const igmp::Query& query) {
    igmp::Report report;
    for (const auto& [group, filter] : filters_) {
        if (query.group.value_or(group) != group) {
            continue;
        }
        const igmp::Record record =
            query.sources.empty()
                ? igmp::Record{filter.exclude ? RecordType::is_exclude : RecordType::is_include,
                               group, filter.sources}
                : igmp::Record{RecordType::is_include, group, select(query.sources, filter, true)};
        if (record.is_join()) {
            report.records.push_back(record);
        }
    }
    send(report);
}

void Listener::send(const igmp::Report& report) {
    if (report.records.empty()) {
        return;
    }
    for (const igmp::Encoded& message : encode(report, 1500 - control::envelope_size)) {
        const Octets packet = control::wrap({host_.address, message.destination}, message.body);
        medium_.send(host_.link, frame_of(host_.address, packet));
    }
}

}  // namespace ramify::sim
