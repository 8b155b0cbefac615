#include "controlplane/router/server.hpp"

#include <ramify/control/v1/control.grpc.pb.h>

#include "controlplane/router/call_gate.hpp"
#include "controlplane/router/queries.hpp"
#include "controlplane/router/watches.hpp"
#include "rpc/codec.hpp"
#include "rpc/server.hpp"
#include "rpc/serving.hpp"

namespace ramify::control {
namespace {

using google::protobuf::RepeatedPtrField;
using grpc::ServerContext;
using grpc::ServerWriter;
using grpc::Status;

constexpr int request_bytes = 64 << 10;
constexpr std::size_t most_open_lists = 32;
constexpr std::size_t most_open_watches = 16;
constexpr std::uint32_t most_backlog = 262'144;

}  // namespace

class Server::Service final : public v1::Control::Service {
public:
    Service(Loop& loop, Runtime& runtime, Watches& watches, CallGate& gate, ServerPlan plan)
        : loop_(loop), watches_(watches), gate_(gate), queries_(loop, runtime) {
        plan.request_bytes = request_bytes;
        plan.services.push_back({
            .service = this,
            .name = v1::Control::service_full_name(),
            .read_only = {"GetStatus",           "GetTree",           "ListInterfaces",
                          "ListGroups",          "ListCounters",      "ListDvmrpNeighbors",
                          "ListDvmrpRoutes",     "ListDvmrpPrunes",   "ListOspfNeighbors",
                          "ListOspfLsas",        "ListOspfRoutes",    "ListReuniteGroups",
                          "ListReuniteMappings", "ListBridges",       "ListBridgePorts",
                          "ListBridgeMembers",   "ListBorderDomains", "ListBorderCrossings",
                          "ListBorderRoutes",    "WatchMembership",   "WatchTopology",
                          "WatchBorder"},
            .shares = {{"List", most_open_lists / 2}, {"Watch", most_open_watches / 2}},
        });
        server_ = start_server(std::move(plan));
    }

    ~Service() override { server_.reset(); }

    Result<> listen(const ListenerSettings& settings) { return server_->listen(settings); }

private:
    Status GetStatus(ServerContext* call, const v1::GetStatusRequest* /*request*/,
                     v1::GetStatusResponse* response) override {
        const CallGate::Pass pass = enter(*call);
        *response = queries_.status();
        return Status::OK;
    }

    Status ListInterfaces(ServerContext* call, const v1::ListInterfacesRequest* filter,
                          ServerWriter<v1::ListInterfacesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListInterfacesResponse::mutable_interfaces);
    }

    Status ListGroups(ServerContext* call, const v1::ListGroupsRequest* filter,
                      ServerWriter<v1::ListGroupsResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListGroupsResponse::mutable_groups);
    }

    Status ListCounters(ServerContext* call, const v1::ListCountersRequest* filter,
                        ServerWriter<v1::ListCountersResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListCountersResponse::mutable_counters);
    }

    Status ListDvmrpNeighbors(ServerContext* call, const v1::ListDvmrpNeighborsRequest* filter,
                              ServerWriter<v1::ListDvmrpNeighborsResponse>* pages) override {
        return send_list(*call, *filter, *pages,
                         &v1::ListDvmrpNeighborsResponse::mutable_neighbors);
    }

    Status ListDvmrpRoutes(ServerContext* call, const v1::ListDvmrpRoutesRequest* filter,
                           ServerWriter<v1::ListDvmrpRoutesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListDvmrpRoutesResponse::mutable_routes);
    }

    Status ListDvmrpPrunes(ServerContext* call, const v1::ListDvmrpPrunesRequest* filter,
                           ServerWriter<v1::ListDvmrpPrunesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListDvmrpPrunesResponse::mutable_prunes);
    }

    Status ListOspfNeighbors(ServerContext* call, const v1::ListOspfNeighborsRequest* filter,
                             ServerWriter<v1::ListOspfNeighborsResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListOspfNeighborsResponse::mutable_neighbors);
    }

    Status ListOspfLsas(ServerContext* call, const v1::ListOspfLsasRequest* filter,
                        ServerWriter<v1::ListOspfLsasResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListOspfLsasResponse::mutable_lsas);
    }

    Status ListOspfRoutes(ServerContext* call, const v1::ListOspfRoutesRequest* filter,
                          ServerWriter<v1::ListOspfRoutesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListOspfRoutesResponse::mutable_routes);
    }

    Status GetTree(ServerContext* call, const v1::GetTreeRequest* request,
                   v1::GetTreeResponse* response) override {
        const CallGate::Pass pass = enter(*call);
        return to_status([&]() -> Result<> {
            *response = TRY(queries_.tree(*request));
            return {};
        }());
    }

    Status ListReuniteGroups(ServerContext* call, const v1::ListReuniteGroupsRequest* filter,
                             ServerWriter<v1::ListReuniteGroupsResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListReuniteGroupsResponse::mutable_groups);
    }

    Status ListReuniteMappings(ServerContext* call, const v1::ListReuniteMappingsRequest* filter,
                               ServerWriter<v1::ListReuniteMappingsResponse>* pages) override {
        return send_list(*call, *filter, *pages,
                         &v1::ListReuniteMappingsResponse::mutable_mappings);
    }

    Status ListBridges(ServerContext* call, const v1::ListBridgesRequest* filter,
                       ServerWriter<v1::ListBridgesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListBridgesResponse::mutable_bridges);
    }

    Status ListBridgePorts(ServerContext* call, const v1::ListBridgesRequest* filter,
                           ServerWriter<v1::ListBridgePortsResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListBridgePortsResponse::mutable_ports);
    }

    Status ListBridgeMembers(ServerContext* call, const v1::ListBridgeMembersRequest* filter,
                             ServerWriter<v1::ListBridgeMembersResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListBridgeMembersResponse::mutable_members);
    }

    Status ListBorderDomains(ServerContext* call, const v1::ListBorderRequest* filter,
                             ServerWriter<v1::ListBorderDomainsResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListBorderDomainsResponse::mutable_domains);
    }

    Status ListBorderCrossings(ServerContext* call, const v1::ListBorderRequest* filter,
                               ServerWriter<v1::ListBorderCrossingsResponse>* pages) override {
        return send_list(*call, *filter, *pages,
                         &v1::ListBorderCrossingsResponse::mutable_crossings);
    }

    Status ListBorderRoutes(ServerContext* call, const v1::ListBorderRequest* filter,
                            ServerWriter<v1::ListBorderRoutesResponse>* pages) override {
        return send_list(*call, *filter, *pages, &v1::ListBorderRoutesResponse::mutable_routes);
    }

    Status WatchBorder(ServerContext* call, const v1::WatchRequest* request,
                       ServerWriter<v1::WatchBorderResponse>* stream) override {
        return watchers_.admit([&] { return follow<BorderWatch>(*call, *request, *stream); });
    }

    Status WriteBorder(ServerContext* call, const v1::WriteBorderRequest* request,
                       v1::WriteBorderResponse* /*response*/) override {
        const CallGate::Pass pass = enter(*call);
        return to_status(queries_.write_border(*request));
    }

    Status AddGroup(ServerContext* call, const v1::GroupRequest* request,
                    v1::GroupResponse* /*response*/) override {
        const CallGate::Pass pass = enter(*call);
        return to_status(queries_.change_group(*request, Operation::put));
    }

    Status RemoveGroup(ServerContext* call, const v1::GroupRequest* request,
                       v1::GroupResponse* /*response*/) override {
        const CallGate::Pass pass = enter(*call);
        return to_status(queries_.change_group(*request, Operation::erase));
    }

    Status Trace(ServerContext* call, const v1::TraceRequest* request,
                 v1::TraceResponse* response) override {
        const CallGate::Pass pass = enter(*call);
        auto outcome = queries_.start_trace(*request);
        if (!outcome) {
            return to_status(std::unexpected(outcome.error()));
        }
        while (outcome->wait_for(cancel_check) != std::future_status::ready) {
            if (call->IsCancelled()) {
                return Status::CANCELLED;
            }
        }
        *response = outcome->get();
        return Status::OK;
    }

    Status WatchMembership(ServerContext* call, const v1::WatchRequest* request,
                           ServerWriter<v1::WatchMembershipResponse>* stream) override {
        return watchers_.admit([&] { return follow<MembershipWatch>(*call, *request, *stream); });
    }

    Status WatchTopology(ServerContext* call, const v1::WatchRequest* request,
                         ServerWriter<v1::WatchTopologyResponse>* stream) override {
        return watchers_.admit([&] { return follow<TopologyWatch>(*call, *request, *stream); });
    }

    CallGate::Pass enter(ServerContext& call) {
        return {gate_, [&call] { call.TryCancel(); }};
    }

    template <class Page, class Item>
    Status send_list(ServerContext& call, const auto& filter, ServerWriter<Page>& stream,
                     RepeatedPtrField<Item>* (Page::*items)()) {
        return lists_.admit([&]() -> Result<> {
            const CallGate::Pass pass = enter(call);
            Pager pager(stream, items);
            const Queries::Sink<Item> sink = [&](Item item) { return pager.add(std::move(item)); };
            TRY(queries_.list(filter, sink));
            pager.flush();
            return {};
        });
    }

    template <class Watch, class Page>
    Result<> follow(ServerContext& call, const v1::WatchRequest& request,
                    ServerWriter<Page>& stream) {
        const auto asked = TRY(narrow("max_backlog", request.max_backlog(), most_backlog));
        const auto watch = std::make_shared<Watch>(asked != 0 ? asked : most_backlog);
        Pager pager(stream, &Page::mutable_changes);
        {
            const CallGate::Pass pass = enter(call);
            loop_.call([&] { watches_.add(watch); });
            while (!watch->has_snapshot && !call.IsCancelled()) {
                for (auto& item : loop_.call([&] { return watches_.continue_snapshot(*watch); })) {
                    pager.add(std::move(item));
                }
            }
        }
        pager.flush();
        Page marker;
        marker.set_snapshot_done(true);
        stream.Write(marker);

        while (!call.IsCancelled()) {
            for (const auto& change : TRY(watch->backlog.take(cancel_check))) {
                pager.add(*change);
            }
            pager.flush();
        }
        return fail(ErrorCode::unavailable, "the watch was cancelled");
    }

    Loop& loop_;
    Watches& watches_;
    CallGate& gate_;
    Queries queries_;
    CallLimit lists_{"lists", most_open_lists};
    CallLimit watchers_{"watches", most_open_watches};
    std::unique_ptr<RunningServer> server_;
};

Server::Server(Loop& loop, Runtime& runtime, Watches& watches, CallGate& gate, ServerPlan plan)
    : service_(std::make_unique<Service>(loop, runtime, watches, gate, std::move(plan))) {}

Server::~Server() = default;

Result<> Server::listen(const ListenerSettings& settings) {
    return service_->listen(settings);
}

}  // namespace ramify::control
