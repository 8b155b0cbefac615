#pragma once

#include <algorithm>

#include <ramify/v1/dataplane.pb.h>

#include "common/log.hpp"
#include "rpc/codec.hpp"

/// What the daemons that write into a data plane share.
namespace ramify {

inline void encode(const Update& update, v1::Update& message) {
    encode(update.entry, update.operation == Operation::put ? *message.mutable_put()
                                                            : *message.mutable_delete_());
}

/// Of an event or a route that has one source and one group.
Result<Flow> flow_of(const auto& message) {
    return Flow{TRY(Address::parse(message.source())), TRY(Group::parse(message.group()))};
}

/// `slot` is the member of Entry that holds a message of this kind.
template <class T, class Message>
Result<T> decode_as(const Message& message, Message* (v1::Entry::*slot)()) {
    v1::Entry wrapped;
    *(wrapped.*slot)() = message;
    Entry entry = TRY(decode_key(wrapped));
    TRY(decode_rest(wrapped, entry));
    return std::get<T>(std::move(entry));
}

/// A newer data plane may have entries that this release cannot use.
template <class T>
bool is_understood(const Result<T>& entry) {
    if (!entry) {
        log::warning("ignoring an entry of the data plane: {}", entry.error().message);
    }
    return entry.has_value();
}

template <class T, class Message>
void collect(std::vector<T>& entries, const Message& message, Message* (v1::Entry::*slot)()) {
    if (auto entry = decode_as<T>(message, slot); is_understood(entry)) {
        entries.push_back(*std::move(entry));
    }
}

template <class Filter>
Filter owned_by(std::string_view owner) {
    Filter filter;
    filter.set_owner(std::string(owner));
    return filter;
}

inline Error decode_error(const v1::Error& error) {
    switch (error.code()) {
        case v1::ERROR_CODE_NOT_FOUND:
            return {ErrorCode::not_found, error.message()};
        case v1::ERROR_CODE_FULL:
            return {ErrorCode::full, error.message()};
        case v1::ERROR_CODE_NOT_OWNER:
            return {ErrorCode::not_owner, error.message()};
        case v1::ERROR_CODE_IN_USE:
            return {ErrorCode::in_use, error.message()};
        default:
            return {ErrorCode::invalid, error.message()};
    }
}

/// Writing with an owner's latest election id shuts nobody out.
inline std::uint64_t election_id_of(const v1::GetStatusResponse& status, std::string_view owner) {
    const auto found = std::ranges::find(status.owners(), owner, &v1::OwnerStatus::name);
    return found != status.owners().end() ? found->election_id() : 0;
}

}  // namespace ramify
