#include "controlplane/controller/report_link.hpp"

#include <ranges>

#include <ramify/control/v1/control.grpc.pb.h>

#include "common/text.hpp"
#include "controlplane/controller/calls.hpp"
#include "controlplane/controller/fields.hpp"
#include "rpc/writer.hpp"

namespace ramify::controller {
namespace {

namespace reports = control::v1;
using ReportStub = reports::Control::Stub;

constexpr std::uint32_t withdrawn_age = 3600;

Result<central::LinkReport> report_of(const reports::Link& link) {
    central::LinkReport report;
    report.entry =
        TRY(decode_as<Interface>(link.interface(), &ramify::v1::Entry::mutable_interface));
    // A protocol of a later release is, like the others, not the gateway's.
    report.protocol = parse_keyword<ProtocolKind>(link.protocol(), protocol_names)
                          .value_or(ProtocolKind::static_rpf);
    report.up = link.up();
    if (link.cost() != 0) {
        report.settings.cost = TRY(narrow<std::uint16_t>("cost", link.cost()));
    }
    report.settings.capacity_bps = link.capacity_bps();
    return report;
}

Result<central::MemberReport> report_of(const reports::Membership& membership) {
    central::MemberReport report{.interface = membership.interface()};
    report.group = TRY(Group::parse(membership.group()));
    if (!membership.removed()) {
        report.filter.exclude = membership.mode() == reports::FILTER_MODE_EXCLUDE;
        report.filter.sources = TRY(parse_each(membership.sources(), Address::parse));
        report.reporters = TRY(parse_each(membership.reporters(), Address::parse));
    }
    return report;
}

Result<> add_lsa(central::OspfDatabase& database, const reports::OspfLsa& lsa) {
    if (lsa.age_seconds() >= withdrawn_age) {
        return {};
    }
    const Address id = TRY(Address::parse(lsa.id()));
    if (lsa.has_network()) {
        database.networks[id] = TRY(parse_each(lsa.network().routers(), Address::parse));
        return {};
    }
    std::vector<central::OspfDatabase::Link>& links = database.routers[id];
    for (const reports::OspfRouterLink& link : lsa.router().links()) {
        const bool is_transit = link.type() == reports::OSPF_LINK_TYPE_TRANSIT;
        if (is_transit || link.type() == reports::OSPF_LINK_TYPE_POINT_TO_POINT) {
            links.push_back({is_transit, TRY(Address::parse(link.id())),
                             TRY(Address::parse(link.data())),
                             TRY(narrow<std::uint16_t>("metric", link.metric()))});
        }
    }
    return {};
}

/// A newer router may report what this release cannot use.
template <class T>
bool is_usable(const Result<T>& report, const ManagedRouter& router) {
    if (!report) {
        log::warning("ignoring a report of {}: {}", router.name, report.error().message);
    }
    return report.has_value();
}

}  // namespace

class ReportLink::Session {
public:
    Session(ReportLink& link, const std::shared_ptr<grpc::Channel>& channel)
        : link_(link),
          context_(link.context()),
          router_(context_.settings.routers[link.router()]),
          stub_(channel) {
        const auto take = [this](const auto& page) { this->take_page(page); };
        const auto end = [this](const Result<>& ended) { link_.lose(reason_of(ended)); };
        topology_ =
            start_reading(context_.completions, stub_, &ReportStub::PrepareAsyncWatchTopology,
                          reports::WatchRequest(), {take, end});
        membership_ =
            start_reading(context_.completions, stub_, &ReportStub::PrepareAsyncWatchMembership,
                          reports::WatchRequest(), {take, end});
    }

    void read_ospf() {
        if (!lsas_.is_open()) {
            database_ = {};
            list_lsas(reports::OSPF_LSA_TYPE_ROUTER);
        }
    }

private:
    void take_page(const reports::WatchTopologyResponse& page) {
        bool has_news = page.snapshot_done();
        for (const reports::TopologyChange& change : page.changes()) {
            if (change.has_link()) {
                has_news = true;
                take_link(change.link());
            }
        }
        has_links_ = has_links_ || page.snapshot_done();
        if (has_links_ && has_news) {
            link_.succeed();
            const auto all = links_ | std::views::values;
            context_.gateway.set_links(link_.router(), {all.begin(), all.end()});
        }
    }

    void take_link(const reports::Link& link) {
        const std::string& name = link.interface().name();
        links_.erase(name);
        if (link.removed() || links_.size() == limits::interfaces) {
            return;
        }
        if (auto report = report_of(link); is_usable(report, router_)) {
            links_.emplace(name, *std::move(report));
        }
    }

    void take_page(const reports::WatchMembershipResponse& page) {
        for (const reports::Membership& change : page.changes()) {
            auto report = report_of(change);
            if (!is_usable(report, router_)) {
                continue;
            }
            if (has_members_) {
                context_.gateway.change_member(link_.router(), *std::move(report));
            } else if (snapshot_.size() <= context_.settings.max_members) {
                snapshot_.push_back(*std::move(report));
            }
        }
        if (page.snapshot_done()) {
            has_members_ = true;
            link_.succeed();
            context_.gateway.set_members(link_.router(), std::exchange(snapshot_, {}));
        }
    }

    /// One type at a time, since the other types may be far more. A failure of the connection shows
    /// in the watches.
    void list_lsas(reports::OspfLsaType type) {
        const auto hear = [this](const reports::ListOspfLsasResponse& page) {
            for (const reports::OspfLsa& lsa : page.lsas()) {
                is_usable(add_lsa(database_, lsa), router_);
            }
        };
        const auto end = [this, type](const Result<>& ended) {
            if (ended && type == reports::OSPF_LSA_TYPE_ROUTER) {
                list_lsas(reports::OSPF_LSA_TYPE_NETWORK);
            } else if (ended) {
                context_.gateway.set_ospf(link_.router(), std::exchange(database_, {}));
            }
        };
        reports::ListOspfLsasRequest filter;
        filter.set_type(type);
        lsas_ = start_reading(context_.completions, stub_, &ReportStub::PrepareAsyncListOspfLsas,
                              filter, {hear, end});
    }

    ReportLink& link_;
    const LinkContext& context_;
    const ManagedRouter& router_;
    ReportStub stub_;
    bool has_links_ = false;
    bool has_members_ = false;
    std::map<std::string, central::LinkReport> links_;
    std::vector<central::MemberReport> snapshot_;
    central::OspfDatabase database_;
    Call topology_;
    Call membership_;
    Call lsas_;
};

ReportLink::ReportLink(const LinkContext& context, central::RouterIndex router)
    : RouterLink(context, router, context.settings.routers[router].control) {}

ReportLink::~ReportLink() = default;

void ReportLink::read_ospf() {
    if (session_) {
        session_->read_ospf();
    }
}

void ReportLink::open(const std::shared_ptr<grpc::Channel>& channel) {
    session_ = std::make_unique<Session>(*this, channel);
}

void ReportLink::close() {
    session_.reset();
}

void ReportLink::complain(Error trouble) {
    context().gateway.control_lost(router(), std::move(trouble.message));
}

}  // namespace ramify::controller
