#include "dataplane/api/server.hpp"

#include <ramify/v1/dataplane.grpc.pb.h>

#include "dataplane/api/bridge_lists.hpp"
#include "dataplane/api/capture_service.hpp"
#include "dataplane/api/event_pump.hpp"
#include "dataplane/api/flow_rates.hpp"
#include "dataplane/api/lists.hpp"
#include "dataplane/api/read_request.hpp"
#include "dataplane/api/status_report.hpp"
#include "dataplane/api/subscription.hpp"
#include "dataplane/api/writes.hpp"
#include "rpc/server.hpp"
#include "rpc/serving.hpp"
#include "rpc/status.hpp"

namespace ramify {

using grpc::ServerContext;
using grpc::ServerWriter;
using grpc::Status;

class ApiServer::Service final : public v1::Dataplane::Service {
public:
    Service(Engine& engine, ServerPlan plan)
        : engine_(engine), hub_(engine.exchange()), pump_(engine, hub_), captures_(engine) {
        plan.services.push_back({
            .service = this,
            .name = v1::Dataplane::service_full_name(),
            .read_only = {"GetStatus", "Explain", "ListInterfaces", "ListMroutes", "ListRpfRoutes",
                          "ListUnicastRoutes", "ListNeighbors", "ListMftEntries",
                          "ListBridgeMembers", "ListBridgeAddresses", "ListDrops", "WatchFlows",
                          "Subscribe"},
            .shares = {{"Subscribe", limits::subscribers / 2},
                       {"WatchFlows", most_flow_watches / 2},
                       {"WriteStream", limits::write_streams / 2}},
        });
        plan.services.push_back({
            .service = &captures_,
            .name = v1::Capture::service_full_name(),
            .shares = {{"StartCapture", limits::captures / 2}},
        });
        server_ = start_server(std::move(plan));
    }

    ~Service() override { server_.reset(); }

    Result<> listen(const ListenerSettings& settings) { return server_->listen(settings); }
    void announce(const ChangedTables& changed) { hub_.publish(changed); }

private:
    Status Write(ServerContext* /*call*/, const v1::WriteRequest* request,
                 v1::WriteResponse* response) override {
        return to_status(write_batch(engine_, hub_, *request, *response));
    }

    Status WriteStream(
        ServerContext* /*call*/,
        grpc::ServerReaderWriter<v1::WriteResponse, v1::WriteRequest>* stream) override {
        if (++write_streams_ > limits::write_streams) {
            --write_streams_;
            return to_status(fail(ErrorCode::full, "{} WriteStream calls are open; close one",
                                  limits::write_streams));
        }
        const Result<> served = serve_writes(*stream);
        --write_streams_;
        return to_status(served);
    }

    Result<> serve_writes(grpc::ServerReaderWriter<v1::WriteResponse, v1::WriteRequest>& stream) {
        v1::WriteRequest request;
        while (TRY(read_request(stream, request))) {
            v1::WriteResponse response;
            TRY(write_batch(engine_, hub_, request, response));
            stream.Write(response);
        }
        return {};
    }

    Status ListInterfaces(ServerContext* /*call*/, const v1::ListInterfacesRequest* filter,
                          ServerWriter<v1::ListInterfacesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListMroutes(ServerContext* /*call*/, const v1::ListMroutesRequest* filter,
                       ServerWriter<v1::ListMroutesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListRpfRoutes(ServerContext* /*call*/, const v1::ListRpfRoutesRequest* filter,
                         ServerWriter<v1::ListRpfRoutesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListUnicastRoutes(ServerContext* /*call*/, const v1::ListUnicastRoutesRequest* filter,
                             ServerWriter<v1::ListUnicastRoutesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListNeighbors(ServerContext* /*call*/, const v1::ListNeighborsRequest* filter,
                         ServerWriter<v1::ListNeighborsResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListMftEntries(ServerContext* /*call*/, const v1::ListMftEntriesRequest* filter,
                          ServerWriter<v1::ListMftEntriesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListBridgeMembers(ServerContext* /*call*/, const v1::ListBridgeMembersRequest* filter,
                             ServerWriter<v1::ListBridgeMembersResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status ListBridgeAddresses(ServerContext* /*call*/,
                               const v1::ListBridgeAddressesRequest* filter,
                               ServerWriter<v1::ListBridgeAddressesResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status FlushBridge(ServerContext* /*call*/, const v1::FlushBridgeRequest* request,
                       v1::FlushBridgeResponse* response) override {
        const Result<std::size_t> flushed = engine_.writer().flush_stations(request->interface());
        if (!flushed) {
            return to_status(std::unexpected(flushed.error()));
        }
        response->set_flushed(*flushed);
        return Status::OK;
    }

    Status ListDrops(ServerContext* /*call*/, const v1::ListDropsRequest* filter,
                     ServerWriter<v1::ListDropsResponse>* pages) override {
        return send_list(*filter, *pages);
    }

    Status WatchFlows(ServerContext* call, const v1::WatchFlowsRequest* request,
                      ServerWriter<v1::WatchFlowsResponse>* samples) override {
        return flow_watches_.admit([&] {
            return watch_flows(
                engine_, *request, [&](const auto& sample) { return samples->Write(sample); },
                [&] { return call->IsCancelled(); });
        });
    }

    Status GetStatus(ServerContext* /*call*/, const v1::GetStatusRequest* /*request*/,
                     v1::GetStatusResponse* response) override {
        report_status(engine_, *response);
        return Status::OK;
    }

    Status Explain(ServerContext* /*call*/, const v1::ExplainRequest* request,
                   v1::ExplainResponse* response) override {
        return to_status(explain(engine_.writer(), *request, *response));
    }

    Status Subscribe(ServerContext* call, SubscribeStream* stream) override {
        return to_status(serve_subscription(engine_, hub_, *call, *stream, !may_write(*call)));
    }

    template <class Page>
    Status send_list(const auto& filter, ServerWriter<Page>& pages) {
        const PageSink<Page> send = [&](const Page& page) { return pages.Write(page); };
        return to_status(list(engine_, filter, send));
    }

    Engine& engine_;
    EventHub hub_;
    EventPump pump_;
    CaptureService captures_;
    CallLimit flow_watches_{"watches of flows", most_flow_watches};
    std::atomic<std::size_t> write_streams_ = 0;  ///< Each takes a thread, even while idle.
    std::unique_ptr<RunningServer> server_;
};

ApiServer::ApiServer(Engine& engine, ServerPlan plan)
    : service_(std::make_unique<Service>(engine, std::move(plan))) {}

ApiServer::~ApiServer() = default;

void ApiServer::announce(const ChangedTables& changed) {
    service_->announce(changed);
}

Result<> ApiServer::listen(const ListenerSettings& settings) {
    return service_->listen(settings);
}

}  // namespace ramify
