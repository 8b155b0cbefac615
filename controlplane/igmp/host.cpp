#include "controlplane/igmp/host.hpp"

#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::igmp {
namespace {

constexpr Duration soonest{1};
constexpr Duration unsolicited_report_interval = std::chrono::seconds(1);
constexpr Address all_dvmrp_routers{0xe000'0004};
constexpr Address all_spf_routers{0xe000'0005};
constexpr Address all_designated_routers{0xe000'0006};

/// The link-local groups on which the router listens, for switches that do not flood them as RFC
/// 4541 section 2.1.2 asks. A link that may not query is taken to face a provider.
std::vector<Group> routers_groups(const Link& link) {
    std::vector<Group> groups;
    if (link.tunnel() != nullptr) {
        return groups;
    }
    if (link.settings.igmp.querier) {
        groups = {Group(all_routers), Group(all_v3_routers)};
    }
    if (link.settings.protocol == ProtocolKind::dvmrp) {
        groups.emplace_back(all_dvmrp_routers);
    } else if (link.settings.protocol == ProtocolKind::mospf) {
        groups.insert(groups.end(), {Group(all_spf_routers), Group(all_designated_routers)});
    }
    return groups;
}

Record current_state(Group group, const SourceFilter& filter) {
    return {filter.exclude ? RecordType::is_exclude : RecordType::is_include, group,
            filter.sources};
}

}  // namespace

Host::Host(Context context, Querier& querier)
    : context_(context),
      querier_(querier),
      announcing_(context.core.scheduler, [this] { announce(std::exchange(fresh_, {})); }),
      repeating_(context.core.scheduler, [this] { repeat(); }),
      answering_all_(context.core.scheduler, [this] { answer_all(); }) {
    querier.sent.connect([this](const Query& query) { receive(query); });
}

void Host::start() {
    stop();
    running_ = true;
    review();
}

void Host::stop() {
    running_ = false;
    state_.clear();
    changes_.clear();
    fresh_.clear();
    answers_.clear();
    announcing_.stop();
    repeating_.stop();
    answering_all_.stop();
}

void Host::shut_down() {
    running_ = false;
    review();
    repeat();
    stop();
}

void Host::review() {
    std::optional<Group> last;
    for (const Channel& channel : joined_.all()) {
        if (std::exchange(last, channel.group) != channel.group) {
            update(channel.group);
        }
    }
    for (const Group group : routers_groups(context_.link)) {
        update(group);
    }
}

Result<> Host::join(Channel channel) {
    if (!channel.source && context_.needs_source(channel.group)) {
        return invalid(R"({0} is in igmp.ssm_groups; write "{0} from SOURCE")", channel.group);
    }
    TRY(joined_.add(channel));
    update(channel.group);
    return {};
}

Result<> Host::leave(Channel channel) {
    TRY(joined_.remove(channel));
    update(channel.group);
    return {};
}

unsigned Host::version() const {
    const Time now = context_.core.now();
    if (v1_until_ > now) {
        return 1;
    }
    return std::min<unsigned>(context_.settings().version, v2_until_ > now ? 2 : 3);
}

SourceFilter Host::wanted(Group group) const {
    if (running_ && group.is_link_local()) {
        return {.exclude = true};
    }
    return running_ && context_.permits(group) ? joined_.filter(group) : SourceFilter();
}

SourceFilter Host::reported(Group group) const {
    const auto found = state_.find(group);
    return found != state_.end() ? found->second : SourceFilter();
}

/// RFC 3376 section 5.1.
void Host::update(Group group) {
    const SourceFilter before = reported(group);
    SourceFilter after = wanted(group);
    if (before == after) {
        return;
    }
    const unsigned reports = querier_.timing().robustness;
    Change& change = changes_[group];
    if (before.exclude != after.exclude) {
        change = {.mode_reports = reports};
    } else {
        for (const Address source :
             plus(minus(before.sources, after.sources), minus(after.sources, before.sources))) {
            change.source_reports[source] = reports;
        }
    }
    if (after.empty()) {
        state_.erase(group);
        answers_.erase(group);
    } else {
        state_[group] = std::move(after);
    }
    fresh_.insert(group);
    announcing_.start_within({});
}

void Host::announce(const std::set<Group>& groups) {
    Report report{version()};
    for (const Group group : groups) {
        if (const auto found = changes_.find(group); found != changes_.end()) {
            Change& change = found->second;
            add_changes(group, change, report);
            if (change.mode_reports == 0 && change.source_reports.empty()) {
                changes_.erase(found);
            }
        }
    }
    context_.send(report);
    if (querier_.is_elected()) {
        follow_up(report);
    }
    if (!changes_.empty()) {
        repeating_.start_within(context_.core.random_time(soonest, unsolicited_report_interval));
    }
}

void Host::add_changes(Group group, Change& change, Report& report) const {
    const SourceFilter filter = reported(group);
    const bool tells_mode = change.mode_reports != 0;
    Record allowed{RecordType::allow, group};
    Record blocked{RecordType::block, group};
    if (tells_mode) {
        --change.mode_reports;
    } else {
        for (auto& [source, left] : change.source_reports) {
            (wants(filter, source) ? allowed : blocked).sources.push_back(source);
            --left;
        }
        std::erase_if(change.source_reports, [](const auto& each) { return each.second == 0; });
    }

    if (report.version < 3) {
        report.records.push_back(
            {filter.empty() ? RecordType::to_include : RecordType::is_exclude, group});
    } else if (tells_mode) {
        report.records.push_back({filter.exclude ? RecordType::to_exclude : RecordType::to_include,
                                  group, filter.sources});
    } else {
        for (Record* record : {&allowed, &blocked}) {
            if (!record->sources.empty()) {
                report.records.push_back(std::move(*record));
            }
        }
    }
}

/// Other routers and switches wait for the querier to question a leave, ours too. And an older
/// join has just silenced any member that was about to answer.
void Host::follow_up(const Report& report) {
    for (const auto& [type, group, sources] : report.records) {
        const bool is_leave = type == RecordType::to_include || type == RecordType::block;
        if (!group.is_link_local() && (is_leave || report.version < 3)) {
            querier_.ask(group, type == RecordType::block ? sources : SourceSet(), false);
        }
    }
}

void Host::repeat() {
    const auto groups = changes_ | std::views::keys;
    announce({groups.begin(), groups.end()});
}

/// RFC 3376 section 5.2, and RFC 2236 section 3.
void Host::receive(const Query& query) {
    note_version(query);
    if (query.group && !state_.contains(*query.group)) {
        return;
    }
    const Duration longest = std::max(query.max_response, soonest);
    if (version() < 3 && query.group) {
        schedule_answer(*query.group, {}, older_delay(*query.group, longest));
    } else if (version() < 3) {
        for (const Group group : state_ | std::views::keys) {
            schedule_answer(group, {}, older_delay(group, longest));
        }
    } else if (const Duration delay = context_.core.random_time(soonest, longest); !query.group) {
        answering_all_.start_within(delay);
    } else if (!answering_all_.running() || answering_all_.remaining() > delay) {
        schedule_answer(*query.group, query.sources, delay);
    }
}

/// RFC 3376 section 7.2.1. Changes that are still to be repeated go out in the new version.
void Host::note_version(const Query& query) {
    if (query.version == 3 || query.group) {
        return;
    }
    const unsigned before = version();
    (query.version == 1 ? v1_until_ : v2_until_) =
        context_.core.now() + querier_.timing().membership_interval(query.version);
    if (version() != before) {
        answers_.clear();
        answering_all_.stop();
    }
}

/// An older host keeps quiet once it hears our report, which makes no member here. Were we ever
/// first, this router would lose sight of the real members; so we wait until they have had their
/// time.
Duration Host::older_delay(Group group, Duration max_response) {
    return group.is_link_local()
               ? context_.core.random_time(soonest, max_response)
               : max_response + context_.core.random_time(max_response / 20, max_response / 10);
}

void Host::schedule_answer(Group group, std::vector<Address> sources, Duration delay) {
    const auto [place, is_new] =
        answers_.try_emplace(group, context_.core.scheduler, [this, group] { answer(group); });
    Answer& pending = place->second;
    make_set(sources);
    const bool is_whole = sources.empty() || (!is_new && pending.sources.empty());
    pending.sources = plus(pending.sources, sources);
    if (is_whole || pending.sources.size() > context_.settings().max_sources) {
        pending.sources = SourceSet();
    }
    pending.timer.start_within(delay);
}

void Host::answer(Group group) {
    SourceSet asked = std::move(answers_.extract(group).mapped().sources);
    const SourceFilter filter = reported(group);
    if (asked.empty()) {
        context_.send(Report{version(), {current_state(group, filter)}});
        return;
    }
    std::erase_if(asked, [&](Address source) { return !wants(filter, source); });
    if (!asked.empty()) {
        context_.send(Report{version(), {{RecordType::is_include, group, std::move(asked)}}});
    }
}

void Host::answer_all() {
    Report report{version()};
    for (const auto& [group, filter] : state_) {
        report.records.push_back(current_state(group, filter));
    }
    context_.send(report);
}

}  // namespace ramify::control::igmp
