#include "cli/write.hpp"

#include "rpc/codec.hpp"

namespace ramify {

void sign(v1::WriteRequest& request, const WriteOptions& options) {
    request.set_owner(options.owner);
    request.set_election_id(options.election_id);
    request.set_take_over(options.force);
}

void add_update(v1::WriteRequest& request, const Update& update) {
    v1::Update& added = *request.add_updates();
    encode(update.entry,
           update.operation == Operation::put ? *added.mutable_put() : *added.mutable_delete_());
}

std::string word_failure(const v1::Error& error) {
    if (error.code() == v1::ERROR_CODE_NOT_OWNER) {
        return error.message() + " (--owner, --force)";
    }
    return error.message() + (error.message().contains("take them over") ? " (--force)" : "");
}

Result<Interface> fetch_interface(const DataplaneClient& client, const std::string& name) {
    v1::ListInterfacesRequest filter;
    filter.set_name(name);
    v1::Entry message;
    TRY(client.list(filter, [&](const v1::InterfaceStatus& status) {
        *message.mutable_interface() = status.interface();
    }));
    Entry entry = TRY(decode_key(message));
    TRY(decode_rest(message, entry));
    return std::get<Interface>(std::move(entry));
}

Result<> run_command(const Command& command, const Arguments& arguments,
                     const WriteOptions& options) {
    const DataplaneClient client;
    v1::WriteRequest request;
    sign(request, options);
    add_update(request, TRY(command.build(arguments, [&](const std::string& name) {
                   return fetch_interface(client, name);
               })));
    const v1::WriteResponse response = TRY(client.write(request));
    if (!response.failures().empty()) {
        return invalid("{}", word_failure(response.failures(0).error()));
    }
    return {};
}

}  // namespace ramify
