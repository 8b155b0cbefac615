#include "cli/client.hpp"

#include <grpcpp/create_channel.h>
#include <ramify/v1/dataplane.grpc.pb.h>
#include <unistd.h>

#include "common/run_directory.hpp"
#include "rpc/socket.hpp"
#include "rpc/status.hpp"

namespace ramify {

using Stub = v1::Dataplane::Stub;

class DataplaneClient::Connection {
public:
    Connection() : socket_(socket_path("dataplane")) {
        if (socket_) {
            grpc::ChannelArguments arguments;
            arguments.SetMaxReceiveMessageSize(-1);
            stub_ = v1::Dataplane::NewStub(grpc::CreateCustomChannel(
                socket_target(*socket_), grpc::InsecureChannelCredentials(), arguments));
        }
    }

    template <class Request, class Response>
    Result<Response> call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                       Response*),
                          const Request& request) const {
        TRY(socket_);
        grpc::ClientContext context;
        Response response;
        TRY(check((*stub_.*method)(&context, request, &response)));
        return response;
    }

    template <class Page, class Item>
    Result<> list(auto method, const auto& filter,
                  const google::protobuf::RepeatedPtrField<Item>& (Page::*items)() const,
                  const Visitor<Item>& visit) const {
        TRY(socket_);
        grpc::ClientContext context;
        const auto pages = (*stub_.*method)(&context, filter);
        for (Page page; pages->Read(&page);) {
            std::ranges::for_each((page.*items)(), std::cref(visit));
        }
        return check(pages->Finish());
    }

private:
    /// gRPC's own words for a missing server help nobody.
    Result<> check(const grpc::Status& status) const {
        Result<> result = from_status(status);
        if (result || result.error().code != ErrorCode::unavailable) {
            return result;
        }
        const std::string& path = socket_->native();
        if (::access(path.c_str(), W_OK) != 0 && errno == EACCES) {
            return fail(ErrorCode::unavailable,
                        "you may not use {}; run as its owner, or join its group", path);
        }
        return fail(ErrorCode::unavailable,
                    "no data plane answers at {}; start ramify-dataplane, or set RAMIFY_RUN_DIR to "
                    "where it runs",
                    path);
    }

    Result<std::filesystem::path> socket_;
    std::unique_ptr<Stub> stub_;
};

DataplaneClient::DataplaneClient() : connection_(std::make_unique<Connection>()) {}

DataplaneClient::~DataplaneClient() = default;

Result<v1::WriteResponse> DataplaneClient::write(const v1::WriteRequest& request) const {
    return connection_->call(&Stub::Write, request);
}

Result<v1::GetStatusResponse> DataplaneClient::status() const {
    return connection_->call(&Stub::GetStatus, v1::GetStatusRequest());
}

Result<v1::ExplainResponse> DataplaneClient::explain(const v1::ExplainRequest& request) const {
    return connection_->call(&Stub::Explain, request);
}

Result<> DataplaneClient::list(const v1::ListInterfacesRequest& filter,
                               const Visitor<v1::InterfaceStatus>& visit) const {
    return connection_->list(&Stub::ListInterfaces, filter, &v1::ListInterfacesResponse::interfaces,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListMroutesRequest& filter,
                               const Visitor<v1::MrouteStatus>& visit) const {
    return connection_->list(&Stub::ListMroutes, filter, &v1::ListMroutesResponse::mroutes, visit);
}

Result<> DataplaneClient::list(const v1::ListRpfRoutesRequest& filter,
                               const Visitor<v1::RpfRouteStatus>& visit) const {
    return connection_->list(&Stub::ListRpfRoutes, filter, &v1::ListRpfRoutesResponse::rpf_routes,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListNeighborsRequest& filter,
                               const Visitor<v1::NeighborStatus>& visit) const {
    return connection_->list(&Stub::ListNeighbors, filter, &v1::ListNeighborsResponse::neighbors,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListDropsRequest& filter,
                               const Visitor<v1::DropCounter>& visit) const {
    return connection_->list(&Stub::ListDrops, filter, &v1::ListDropsResponse::drops, visit);
}

}  // namespace ramify
