#include "controlplane/controller/server.hpp"

#include "controlplane/controller/api_messages.hpp"
#include "controlplane/controller/fields.hpp"
#include "controlplane/controller/root_service.hpp"
#include "rpc/controller_metadata.hpp"
#include "rpc/server.hpp"

namespace ramify::controller {
namespace {

using grpc::ServerContext;
using grpc::ServerWriter;
using grpc::Status;

constexpr int gateway_request_bytes = 256 << 10;
constexpr std::size_t most_requests = 256;
constexpr std::size_t most_lists = 32;
/// Leaves some for GetStatus, Exchange and refusals when every limit is reached.
constexpr int most_threads = 512;
constexpr std::size_t groups_a_slice = 256;

Result<Prefix> groups_in(std::string_view filter) {
    return filter.empty() ? all_groups : within("group", parse_groups(filter));
}

template <class Page, class Item>
void send_all(const auto& values, ServerWriter<Page>& stream,
              google::protobuf::RepeatedPtrField<Item>* (Page::*items)()) {
    Pager pager(stream, items);
    if (std::ranges::all_of(values,
                            [&](const auto& each) { return pager.add(message_of(each)); })) {
        pager.flush();
    }
}

}  // namespace

class Server::Service final : public v1::Controller::Service {
public:
    Service(control::Loop& loop, Role& role, RootService* root, ServerPlan plan)
        : loop_(loop), role_(role) {
        plan.threads = most_threads;
        plan.request_bytes = root != nullptr ? limits::request_bytes : gateway_request_bytes;
        plan.services.push_back({
            .service = this,
            .name = v1::Controller::service_full_name(),
            .read_only = {"GetStatus", "ListGroups", "ListReservations", "ListTrees", "GetTopology",
                          "GetDomains"},
            .shares = {{"List", most_lists / 4},
                       {"GetTopology", most_lists / 8},
                       {"GetDomains", most_lists / 8},
                       {"", most_requests / 2}},
        });
        if (root != nullptr) {
            plan.services.push_back({.service = root, .name = v1::Root::service_full_name()});
        }
        server_ = start_server(std::move(plan));
    }

    ~Service() override { server_.reset(); }

    Result<> listen(const ListenerSettings& settings) { return server_->listen(settings); }

private:
    Status GetStatus(ServerContext* /*call*/, const v1::GetStatusRequest* /*request*/,
                     v1::GetStatusResponse* response) override {
        const auto uptime = std::chrono::steady_clock::now() - start_;
        response->set_version(RAMIFY_VERSION);
        response->set_uptime_seconds(std::chrono::floor<std::chrono::seconds>(uptime).count());
        loop_.call([&] { role_.describe(*response); });
        return Status::OK;
    }

    Status CreateGroup(ServerContext* call, const v1::CreateGroupRequest* request,
                       v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status DeleteGroup(ServerContext* call, const v1::DeleteGroupRequest* request,
                       v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status Join(ServerContext* call, const v1::JoinRequest* request, v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status Leave(ServerContext* call, const v1::LeaveRequest* request, v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status Reserve(ServerContext* call, const v1::ReserveRequest* request,
                   v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status Release(ServerContext* call, const v1::ReleaseRequest* request,
                   v1::Grant* grant) override {
        return change(*call, request_of(*request), *grant);
    }

    Status ListGroups(ServerContext* call, const v1::ListGroupsRequest* filter,
                      ServerWriter<v1::ListGroupsResponse>* pages) override {
        return answer(*call, lists_, [&]() -> Result<> {
            const Prefix wanted = TRY(groups_in(filter->group()));
            for (Address first = wanted.address(); wanted.contains(first);) {
                auto slice = TRY(look([&](const central::Gateway& gateway) {
                    return gateway.groups(Group(first), wanted.is_single() ? 1 : groups_a_slice);
                }));
                keep_only(slice, wanted);
                if (slice.empty() || call->IsCancelled()) {
                    break;
                }
                send_all(slice, *pages, &v1::ListGroupsResponse::mutable_groups);
                first = Address(slice.back().group.address().bits() + 1);
            }
            return {};
        });
    }

    Status ListReservations(ServerContext* call, const v1::ListReservationsRequest* filter,
                            ServerWriter<v1::ListReservationsResponse>* pages) override {
        return answer(*call, lists_, [&]() -> Result<> {
            const Prefix wanted = TRY(groups_in(filter->group()));
            auto all = TRY(look(std::mem_fn(&central::Gateway::reservations)));
            keep_only(all, wanted);
            send_all(all, *pages, &v1::ListReservationsResponse::mutable_reservations);
            return {};
        });
    }

    Status ListTrees(ServerContext* call, const v1::ListTreesRequest* filter,
                     ServerWriter<v1::ListTreesResponse>* pages) override {
        return answer(*call, lists_, [&]() -> Result<> {
            const Group group = TRY(within("group", Group::parse(filter->group())));
            const auto source = TRY(within("source", parse_optional<Address>(filter->source())));
            auto found = TRY(look(
                [&](const central::Gateway& gateway) { return gateway.trees(group, source); }));
            if (!found) {
                return std::unexpected(found.error());
            }
            send_all(*found, *pages, &v1::ListTreesResponse::mutable_trees);
            return {};
        });
    }

    Status GetTopology(ServerContext* call, const v1::GetTopologyRequest* /*request*/,
                       ServerWriter<v1::GetTopologyResponse>* pages) override {
        return answer(*call, lists_, [&]() -> Result<> {
            const auto map = TRY(look(std::mem_fn(&central::Gateway::topology)));
            send_all(map.routers, *pages, &v1::GetTopologyResponse::mutable_routers);
            send_all(map.networks, *pages, &v1::GetTopologyResponse::mutable_networks);
            return {};
        });
    }

    Status GetDomains(ServerContext* call, const v1::GetDomainsRequest* filter,
                      ServerWriter<v1::GetDomainsResponse>* pages) override {
        return answer(*call, lists_, [&]() -> Result<> {
            const auto group = TRY(within("group", parse_optional<Group>(filter->group())));
            const auto all = TRY(loop_.call([&] { return role_.domains(group); }));
            send_all(all.domains, *pages, &v1::GetDomainsResponse::mutable_domains);
            send_all(all.tunnels, *pages, &v1::GetDomainsResponse::mutable_tunnels);
            send_all(all.roots, *pages, &v1::GetDomainsResponse::mutable_roots);
            return {};
        });
    }

    static void keep_only(auto& statuses, Prefix groups) {
        std::erase_if(statuses,
                      [&](const auto& status) { return !groups.contains(status.group.address()); });
    }

    /// Runs `view` with the gateway, on the loop.
    template <class View, class T = std::invoke_result_t<View, central::Gateway&>>
    Result<T> look(View view) {
        return loop_.call([&]() -> Result<T> {
            central::Gateway* gateway = TRY(role_.gateway());
            return Result<T>(std::in_place, view(*gateway));
        });
    }

    Status answer(ServerContext& call, CallLimit& limit, const std::function<Result<>()>& serve) {
        Status status = limit.admit(serve);
        if (status.error_code() == grpc::UNAVAILABLE) {
            call.AddTrailingMetadata(leader_metadata, loop_.call([&] { return role_.leader(); }));
        }
        return status;
    }

    Status change(ServerContext& call, Result<central::Request> request, v1::Grant& grant) {
        return answer(call, requests_, [&]() -> Result<> {
            central::Request checked = TRY(std::move(request));
            const central::Reply reply = TRY(ask(call, std::move(checked)));
            if (reply.available_bps) {
                call.AddTrailingMetadata(available_metadata, std::to_string(*reply.available_bps));
            }
            grant = message_of(reply);
            return reply.result;
        });
    }

    Result<central::Reply> ask(const ServerContext& call, central::Request request) {
        std::future<central::Reply> reply = TRY(look([&](central::Gateway& gateway) {
            const auto promise = std::make_shared<std::promise<central::Reply>>();
            gateway.request(std::move(request), [promise](central::Reply made) {
                promise->set_value(std::move(made));
            });
            return promise->get_future();
        }));
        while (reply.wait_for(cancel_check) != std::future_status::ready) {
            if (call.IsCancelled()) {
                return fail(ErrorCode::unavailable, "the call was cancelled");
            }
        }
        try {
            return reply.get();
        } catch (const std::future_error&) {
            return fail(ErrorCode::unavailable,
                        "this process stopped leading before it could answer; ask the next leader, "
                        "with the same request id");
        }
    }

    control::Loop& loop_;
    Role& role_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    CallLimit requests_{"requests", most_requests};
    CallLimit lists_{"lists", most_lists};
    std::unique_ptr<RunningServer> server_;
};

Server::Server(control::Loop& loop, Role& role, RootService* root, ServerPlan plan)
    : service_(std::make_unique<Service>(loop, role, root, std::move(plan))) {}

Server::~Server() = default;

Result<> Server::listen(const ListenerSettings& settings) {
    return service_->listen(settings);
}

}  // namespace ramify::controller
