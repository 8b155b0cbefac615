#include "cli/central.hpp"

#include <ramify/controller/v1/controller.grpc.pb.h>

#include "cli/central_graphs.hpp"
#include "cli/central_views.hpp"
#include "cli/connection.hpp"
#include "cli/listing.hpp"
#include "common/controller_file.hpp"
#include "common/text.hpp"
#include "common/text_file.hpp"
#include "rpc/controller_metadata.hpp"

namespace ramify::controller {
namespace {

using ControllerStub = v1::Controller::Stub;

constexpr DaemonName controller_daemon{"controller", "controller"};

std::optional<std::string> trailer_of(const grpc::ClientContext& context, const char* key) {
    const auto& trailers = context.GetServerTrailingMetadata();
    const auto found = trailers.find(key);
    if (found == trailers.end()) {
        return std::nullopt;
    }
    return std::string(found->second.data(), found->second.size());
}

/// Like `Connection::with_stub`, but keeps the words of a controller that says it is unavailable.
Result<> with_controller(auto&& use) {
    Result<> own;
    const Connection<v1::Controller> connection(controller_daemon);
    const Result<> ended =
        connection.with_stub([&](ControllerStub& stub, grpc::ClientContext& context) {
            grpc::Status status = use(stub, context);
            if (trailer_of(context, leader_metadata)) {
                own = from_status(status);
            }
            return status;
        });
    return own ? ended : own;
}

/// Its pages as one.
template <class Request, class Page>
Result<Page> read_whole(std::unique_ptr<grpc::ClientReader<Page>> (ControllerStub::*method)(
                            grpc::ClientContext*, const Request&),
                        const Request& request) {
    Page whole;
    TRY(with_controller([&](ControllerStub& stub, grpc::ClientContext& context) {
        const auto pages = (stub.*method)(&context, request);
        for (Page page; pages->Read(&page);) {
            whole.MergeFrom(page);
        }
        return pages->Finish();
    }));
    return whole;
}

template <class Request>
Request about_group(const CommandOptions& options) {
    Request request;
    request.set_group(options.group);
    return request;
}

/// No message repeats it.
Result<std::string> password_of(const CommandOptions& options) {
    if (!options.password && !options.password_file) {
        return "";
    }
    std::string password = options.password.value_or("");
    if (options.password_file) {
        password = TRY(read_text_file(*options.password_file, 1U << 20U));
        password.erase(password.find_last_not_of('\n') + 1);
    }
    if (password.empty() || password.contains('\n') || decode_text(password, "") != password) {
        return invalid("{}: a password is one line of UTF-8 text, and is not empty",
                       options.password_file.value_or("--password"));
    }
    return password;
}

Result<> add_terms(const CommandOptions& options, auto& request) {
    request.set_password(TRY(password_of(options)));
    if (!options.lifetime.empty()) {
        const Duration time = TRY(
            within("--lifetime", parse_duration(options.lifetime, Duration(), longest_lifetime)));
        request.set_lifetime_seconds(std::chrono::duration<double>(time).count());
    }
    return {};
}

/// With `json` it prints the grant, or what is available if there was too little.
template <class Request>
Result<v1::Grant> submit(grpc::Status (ControllerStub::*method)(grpc::ClientContext*,
                                                                const Request&, v1::Grant*),
                         Request request, const CommandOptions& options, bool json) {
    request.set_request_id(options.request_id);
    v1::Grant grant;
    TRY(with_controller([&](ControllerStub& stub, grpc::ClientContext& context) {
        grpc::Status status = (stub.*method)(&context, request, &grant);
        const auto available =
            parse_as<std::uint64_t>(trailer_of(context, available_metadata).value_or(""));
        if (json && status.ok()) {
            print_json(v1::json_of(grant));
        } else if (json && available) {
            print_json({{"available_bps", *available}});
        }
        return status;
    }));
    return grant;
}

/// A bare address or prefix allows.
Result<> add_rule(std::string_view text, v1::CreateGroupRequest& request) {
    const bool is_bare = !text.contains(' ');
    const auto rule = RouteRule::parse(fmt::format("{}{}", is_bare ? "allow " : "", text));
    if (!rule || rule->exact) {
        return invalid(R"(--access: {} is not a rule; write PREFIX, "allow PREFIX" or )"
                       R"("deny PREFIX", with no bits set past the prefix's length)",
                       quote(text));
    }
    v1::AccessRule& added = *request.add_access();
    added.set_hosts(rule->prefix.to_string());
    added.set_allow(rule->allow);
    return {};
}

std::vector<std::string_view> items_of(std::string_view list) {
    return list.empty() ? std::vector<std::string_view>() : split(list, ',');
}

/// Prints an answer in the form that was asked for.
Result<> present(const auto& answer, const CommandOptions& options, bool json) {
    if (options.dot) {
        print_graph(answer);
    } else if (json) {
        print_json(document_of(answer));
    } else {
        print_text(answer);
    }
    return {};
}

}  // namespace

Result<> create_group(const CommandOptions& options, bool json) {
    constexpr std::array<std::string_view, 2> kinds{"shared", "source"};
    auto request = about_group<v1::CreateGroupRequest>(options);
    if (!options.tree.empty()) {
        const std::size_t kind = TRY(within("--tree", find_keyword(options.tree, kinds)));
        request.set_tree(kind == 0 ? v1::TREE_KIND_SHARED : v1::TREE_KIND_SOURCE);
    }
    request.set_local(options.local);
    request.set_urgent(options.urgent);
    for (const std::string_view rule : items_of(options.access)) {
        TRY(add_rule(rule, request));
    }
    TRY(add_terms(options, request));
    const v1::Grant grant = TRY(submit(&ControllerStub::CreateGroup, request, options, json));
    if (!json) {
        fmt::print("{}\n", grant.group());
    }
    return {};
}

Result<> delete_group(const CommandOptions& options, bool json) {
    TRY(submit(&ControllerStub::DeleteGroup, about_group<v1::DeleteGroupRequest>(options), options,
               json));
    return {};
}

Result<> join_group(const CommandOptions& options, bool json) {
    auto request = about_group<v1::JoinRequest>(options);
    request.set_host(options.host);
    for (const std::string_view source : items_of(options.sources)) {
        request.add_sources(std::string(source));
    }
    TRY(add_terms(options, request));
    TRY(submit(&ControllerStub::Join, request, options, json));
    return {};
}

Result<> leave_group(const CommandOptions& options, bool json) {
    auto request = about_group<v1::LeaveRequest>(options);
    request.set_host(options.host);
    TRY(submit(&ControllerStub::Leave, request, options, json));
    return {};
}

Result<> add_reservation(const CommandOptions& options, bool json) {
    auto request = about_group<v1::ReserveRequest>(options);
    request.set_sender(options.host);
    request.mutable_traffic()->set_rate_bps(TRY(within("RATE", parse_bit_rate(options.rate))));
    request.mutable_traffic()->set_burst_bytes(options.burst);
    TRY(add_terms(options, request));
    TRY(submit(&ControllerStub::Reserve, request, options, json));
    return {};
}

Result<> remove_reservation(const CommandOptions& options, bool json) {
    auto request = about_group<v1::ReleaseRequest>(options);
    request.set_sender(options.host);
    TRY(submit(&ControllerStub::Release, request, options, json));
    return {};
}

Result<> list_groups(const CommandOptions& options, bool json) {
    const auto all =
        TRY(read_whole(&ControllerStub::ListGroups, about_group<v1::ListGroupsRequest>(options)));
    print_items(all.groups(), json);
    return {};
}

Result<> show_controller(const CommandOptions& /*options*/, bool json) {
    const Connection<v1::Controller> connection(controller_daemon);
    const auto status = TRY(connection.call(&ControllerStub::GetStatus, v1::GetStatusRequest()));
    if (json) {
        print_json(v1::json_of(status));
    } else {
        print_text(status);
    }
    return {};
}

Result<> show_topology(const CommandOptions& options, bool json) {
    return present(TRY(read_whole(&ControllerStub::GetTopology, v1::GetTopologyRequest())), options,
                   json);
}

Result<> show_trees(const CommandOptions& options, bool json) {
    auto filter = about_group<v1::ListTreesRequest>(options);
    filter.set_source(options.host == "*" ? "" : options.host);
    return present(TRY(read_whole(&ControllerStub::ListTrees, filter)), options, json);
}

Result<> show_domains(const CommandOptions& options, bool json) {
    const auto filter = about_group<v1::GetDomainsRequest>(options);
    return present(TRY(read_whole(&ControllerStub::GetDomains, filter)), options, json);
}

Result<> show_reservations(const CommandOptions& options, bool json) {
    const auto filter = about_group<v1::ListReservationsRequest>(options);
    return present(TRY(read_whole(&ControllerStub::ListReservations, filter)), options, json);
}

bool is_only_daemon() {
    if (!chosen_remote().address.empty()) {
        return false;
    }
    const auto has_socket = [](DaemonName daemon) {
        const auto path = socket_path(daemon.program);
        return path && ::access(path->c_str(), F_OK) == 0;
    };
    return has_socket(controller_daemon) && !has_socket(control_daemon);
}

}  // namespace ramify::controller
